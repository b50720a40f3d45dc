//! A set as one of Rust's collections.

pub(super) mod iter;
pub(super) mod member_buf;
mod methods;
