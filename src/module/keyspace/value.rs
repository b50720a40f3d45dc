//! A set as a value that the server owns.

use crate::alloc::Box;
use crate::module::host::DataType;
use crate::module::host::memory::{SERVER, SETS};
use crate::{Result, ZSet};
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

/// What the server calls our type.
pub(super) static TYPE: AtomicPtr<DataType> = AtomicPtr::new(ptr::null_mut());

#[inline]
pub fn data_type() -> *mut DataType {
    TYPE.load(Relaxed)
}

pub fn into_value(set: ZSet) -> Result<*mut ZSet> {
    let value = Box::into_raw(SERVER.boxed(set)?);
    SETS.fetch_add(1, Relaxed);
    Ok(value)
}

/// # Safety
/// The value is from [`into_value`], and is not used again.
pub unsafe fn free(value: *mut ZSet) {
    SETS.fetch_sub(1, Relaxed);
    // SAFETY: the caller's promise.
    drop(unsafe { Box::from_raw_in(value, SERVER) });
}

pub fn size(set: &ZSet) -> usize {
    size_of::<ZSet>() + set.memory_usage()
}
