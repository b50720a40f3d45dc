//! How much the server's allocator takes for what it is asked for. It rounds a size up by as much as a quarter.

use crate::internal::methods::*;
use crate::internal::{AnySet, bare};
use crate::module::host::memory::{self, WEIGHING};
use crate::module::keyspace::keys::value;
use crate::module::keyspace::settings;
use crate::{Error, Result};

/// What a block of this size adds to `used_memory`.
pub fn rounded(size: usize) -> Result<usize> {
    memory::rounded_size(size).ok_or(Error::OutOfMemory)
}

pub struct SetBytes {
    pub requested: usize,
    pub allocated: usize,
}

/// Builds a copy as adopting does, and frees it again.
pub fn of_copy(set: &AnySet) -> Result<SetBytes> {
    let copy = bare::allowing_tiny(AnySet::with_options(&settings::options().allocator(WEIGHING))?)
        .copy_of(&set.view())?;
    let header = match value::header_size(&copy) {
        0 => 0,
        size => rounded(size)?,
    };
    let allocated = header + memory::weighed_bytes();
    Ok(SetBytes { requested: value::size(&copy), allocated })
}
