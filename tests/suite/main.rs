//! Black-box tests of the built Worker, one module a feature. They are one binary so that they can share a Worker.
mod access;
mod cli;
mod dialects;
mod errors;
mod faults;
mod integrity;
mod reading;
mod sinks;
mod writing;
