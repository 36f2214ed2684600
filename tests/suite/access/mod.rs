//! Who may do what: projects, keys, viewer tokens and origins.

mod caches;
mod cors;
mod keys;
mod matrix;
mod neighbours;
mod projects;
mod routes;
mod secrets;
mod viewer_tokens;
