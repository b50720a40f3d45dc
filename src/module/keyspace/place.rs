//! Where a key is.

use std::ffi::c_int;

/// A database, and a name in it.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub db: c_int,
    pub name: &'a [u8],
}
