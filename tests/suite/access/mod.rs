//! Who may do what: projects, keys, viewer tokens and origins.

mod caches;
mod cors;
mod keys;
mod matrix;
mod projects;
mod routes;
mod secrets;
mod viewer_tokens;
