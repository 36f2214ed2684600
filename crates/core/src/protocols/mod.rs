//! Other programs' protocols: those that senders speak to the collector, and HTTP and S3, which it speaks to others.

pub mod door;
pub mod http;
pub mod params;
pub mod s3;
