//! Making, describing and freeing sets.

use super::boundary::pointers::{exclusive, free_handle, give_set, output, shared};
use super::boundary::status::{guard, zset_status};
use super::options::{ZSET_ENCODING_PACKED, encoding_number, read_options, zset_options};
use super::zset;
use crate::internal::AnySet;
use crate::internal::methods::*;
use std::ffi::c_char;
use std::ptr;

/// The version of the library that is linked, as static text. ZSET_VERSION is the header's.
#[unsafe(no_mangle)]
pub extern "C" fn zset_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// An empty set with the default options, or NULL without memory. Free it with zset_free.
#[unsafe(no_mangle)]
pub extern "C" fn zset_new() -> *mut zset {
    let mut set = ptr::null_mut();
    // SAFETY: NULL options are allowed, and `set` is a place for the result.
    unsafe { zset_new_with(ptr::null(), &raw mut set) };
    set
}

/// Makes an empty set. `options` may be NULL, and is not kept. Free `*out` with zset_free.
///
/// Fails with ZSET_ERR_INVALID or ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_new_with(options: *const zset_options, out: *mut *mut zset) -> zset_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (options, out) = unsafe { (read_options(options)?, output(out)?) };
        give_set(AnySet::with_options(&options)?, out)
    })
}

/// Copies a set. Free `*out` with zset_free. O(n).
///
/// A large set is copied block by block, with any room that it has to spare. zset_range_store makes a compact copy.
///
/// Fails with ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_clone(set: *const zset, out: *mut *mut zset) -> zset_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (set, out) = unsafe { (shared(set)?, output(out)?) };
        give_set(set.0.try_clone()?, out)
    })
}

/// Frees a set. NULL does nothing. O(n).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_free(set: *mut zset) {
    // SAFETY: the header's contract.
    unsafe { free_handle(set, |set| set.0.alloc()) }
}

/// Removes all members and frees their memory. The set keeps its score type. O(n).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_clear(set: *mut zset) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { exclusive(set) }.map(|set| set.0.clear()))
}

/// The number of members, or 0 for NULL. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_card(set: *const zset) -> usize {
    // SAFETY: the header's contract.
    unsafe { shared(set) }.map_or(0, |set| set.0.len())
}

/// The bytes that the set holds from its allocator, or 0 for NULL. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_memory_usage(set: *const zset) -> usize {
    // SAFETY: the header's contract.
    unsafe { shared(set) }.map_or(0, |set| size_of::<zset>() + set.0.memory_usage())
}

/// The ZSET_ENCODING_ value in use, or ZSET_ENCODING_PACKED for NULL. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_encoding(set: *const zset) -> u32 {
    // SAFETY: the header's contract.
    unsafe { shared(set) }.map_or(ZSET_ENCODING_PACKED, |set| encoding_number(set.0.encoding()))
}
