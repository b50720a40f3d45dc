//! A set as a value that the server owns.

use crate::Result;
use crate::alloc::Box;
use crate::module::host::DataType;
use crate::module::host::memory::{SERVER, SETS};
use crate::set::AnySet;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

/// What the server calls our type.
pub(super) static TYPE: AtomicPtr<DataType> = AtomicPtr::new(ptr::null_mut());

#[inline]
pub fn data_type() -> *mut DataType {
    TYPE.load(Relaxed)
}

pub fn into_value(set: AnySet) -> Result<*mut AnySet> {
    let value = Box::into_raw(SERVER.boxed(set)?);
    SETS.fetch_add(1, Relaxed);
    Ok(value)
}

/// # Safety
/// The value is from [`into_value`], and is not used again.
pub unsafe fn free(value: *mut AnySet) {
    SETS.fetch_sub(1, Relaxed);
    // SAFETY: the caller's promise.
    drop(unsafe { Box::from_raw_in(value, SERVER) });
}

pub fn size(set: &AnySet) -> usize {
    size_of::<AnySet>() + set.memory_usage()
}
