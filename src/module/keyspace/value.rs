//! A set as a value that the server owns.

use crate::alloc::Box;
use crate::module::host::memory::{SERVER, SETS};
use crate::module::host::{DataType, RawKey, api};
use crate::set::AnySet;
use crate::{Encoding, Result};
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

/// What the server calls our type.
pub(super) static TYPE: AtomicPtr<DataType> = AtomicPtr::new(ptr::null_mut());

#[inline]
pub fn data_type() -> *mut DataType {
    TYPE.load(Relaxed)
}

/// The key's value, if that is one of ours.
#[inline]
pub(super) fn of_key(key: &RawKey) -> Option<NonNull<AnySet>> {
    let is_ours = (api().ModuleTypeGetType)(key) == data_type();
    if is_ours { NonNull::new((api().ModuleTypeGetValue)(key).cast()) } else { None }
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

/// About how many blocks the set has.
pub(super) fn blocks(set: &AnySet) -> usize {
    match set.encoding() {
        Encoding::Skiplist => set.len(),
        _ => 1 + set.memory_usage() / 1024,
    }
}

/// Whether the server would free the set in the background, if its settings ask for that.
pub(super) fn is_slow_to_free(set: &AnySet) -> bool {
    const MOST_BLOCKS_FREED_AT_ONCE: usize = 64;
    blocks(set) > MOST_BLOCKS_FREED_AT_ONCE
}

pub fn size(set: &AnySet) -> usize {
    size_of::<AnySet>() + set.memory_usage()
}
