//! Lists of results.

use super::boundary::pointers::{free_handle, into_handle, output, shared};
use super::boundary::status::{guard, zset_status};
use super::options::zset_allocator;
use super::{zset_entry, zset_list};
use crate::internal::Alloc;
use crate::internal::AnyList;
use crate::internal::methods::*;
use std::ptr;

/// An empty list, or NULL without memory. Free it with zset_list_free.
#[unsafe(no_mangle)]
pub extern "C" fn zset_list_new() -> *mut zset_list {
    into_handle(zset_list(AnyList::new()), Alloc::default()).unwrap_or(ptr::null_mut())
}

/// Makes an empty list that takes its memory from `allocator`, which is copied. Free `*out` with zset_list_free.
///
/// Fails with ZSET_ERR_INVALID or ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_list_new_with(
    allocator: *const zset_allocator,
    out: *mut *mut zset_list,
) -> zset_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (allocator, out) = unsafe { (shared(allocator)?.read()?, output(out)?) };
        out.write(into_handle(zset_list(AnyList::with_allocator(allocator)), Alloc(allocator))?);
        Ok(())
    })
}

/// Frees a list. NULL does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_list_free(list: *mut zset_list) {
    // SAFETY: the header's contract.
    unsafe { free_handle(list, |list| list.0.alloc()) }
}

/// The number of entries, or 0 for NULL. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_list_len(list: *const zset_list) -> usize {
    // SAFETY: the header's contract.
    unsafe { shared(list) }.map_or(0, |list| list.0.len())
}

/// The entries, or NULL if there are none. They are valid until the list is refilled or freed. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_list_entries(list: *const zset_list) -> *const zset_entry {
    // SAFETY: the header's contract.
    match unsafe { shared(list) } {
        Ok(list) if !list.0.is_empty() => list.0.raw_entries().as_ptr().cast(),
        _ => ptr::null(),
    }
}
