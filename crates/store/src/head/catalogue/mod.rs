//! The volumes, and the way to each entry.

pub mod routing;
pub mod search;
pub mod shipping;
pub mod tree;
pub mod upgrade;
pub mod volumes;
