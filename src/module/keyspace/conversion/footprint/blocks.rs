//! How much the server's allocator takes for what it is asked for. It rounds a size up by as much as a quarter.

use crate::internal::AnySet;
use crate::internal::methods::*;
use crate::module::host::api;
use crate::module::host::memory::SERVER;
use crate::module::keyspace::keys::value;
use crate::module::keyspace::settings;
use crate::{Allocator, Result};
use std::ffi::c_void;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// What a block of this size adds to `used_memory`.
pub fn rounded(size: usize) -> Result<usize> {
    let mut block = SERVER.vec::<u8>(size.max(1))?;
    // SAFETY: the vector has a block, which is from the server's allocator.
    Ok(unsafe { (api().MallocSize)(block.as_mut_ptr().cast()) })
}

pub struct SetBytes {
    pub requested: usize,
    pub allocated: usize,
}

/// The size of all blocks that [`WEIGHING`] has given out and not had back.
static ALLOCATED: AtomicUsize = AtomicUsize::new(0);

extern "C" fn allocate(_: *mut c_void, size: usize) -> *mut c_void {
    let block = (api().TryAlloc)(size);
    if !block.is_null() {
        // SAFETY: the block has just come from the server's allocator.
        ALLOCATED.fetch_add(unsafe { (api().MallocSize)(block) }, Relaxed);
    }
    block
}

unsafe extern "C" fn free(_: *mut c_void, block: *mut c_void, _size: usize) {
    // SAFETY: the block is from `allocate`, and is not used again.
    unsafe {
        ALLOCATED.fetch_sub((api().MallocSize)(block), Relaxed);
        (api().Free)(block);
    }
}

// SAFETY: the server's allocator aligns to 8, works on any thread and lasts as long as the process.
const WEIGHING: Allocator = unsafe { Allocator::from_raw(allocate, free, std::ptr::null_mut()) };

/// Builds a copy as adopting does, and frees it again.
pub fn of_copy(set: &AnySet) -> Result<SetBytes> {
    let copy = AnySet::with_options(&settings::options().allocator(WEIGHING))?.copy_of(&set.view())?;
    let allocated = rounded(size_of::<AnySet>())? + ALLOCATED.load(Relaxed);
    Ok(SetBytes { requested: value::size(&copy), allocated })
}
