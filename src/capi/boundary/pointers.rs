//! Turning C's pointers into references, and values into handles.
//!
//! # Safety
//! Each function here needs its pointer to be NULL or valid, for the lifetime that the caller picks.

use super::status::{Result, zset_status::*};
use crate::MAX_MEMBER_LEN;
use crate::capi::{zset, zset_entry, zset_list};
use crate::internal::methods::*;
use crate::internal::{Alloc, Box};
use crate::internal::{AnyList, AnySet};
use std::ffi::c_void;
use std::mem::MaybeUninit;

#[inline]
pub(in crate::capi) unsafe fn shared<'a, T>(pointer: *const T) -> Result<&'a T> {
    // SAFETY: the pointer is NULL or valid.
    unsafe { pointer.as_ref() }.ok_or(ZSET_ERR_NULL)
}

#[inline]
pub(in crate::capi) unsafe fn exclusive<'a, T>(pointer: *mut T) -> Result<&'a mut T> {
    // SAFETY: the pointer is NULL or valid, and no other call uses what it points to.
    unsafe { pointer.as_mut() }.ok_or(ZSET_ERR_NULL)
}

/// A place for a result, which need not be initialised.
#[inline]
pub(in crate::capi) unsafe fn output<'a, T>(pointer: *mut T) -> Result<&'a mut MaybeUninit<T>> {
    // SAFETY: as for `exclusive`, and `MaybeUninit<T>` is laid out as `T`.
    unsafe { exclusive(pointer.cast()) }
}

/// Writes a result, unless the caller does not need it.
#[inline]
pub(in crate::capi) unsafe fn give<T>(pointer: *mut T, value: T) -> Result {
    if !pointer.is_null() {
        // SAFETY: the pointer is valid.
        unsafe { pointer.write(value) }
    }
    Ok(())
}

/// An empty array may be NULL.
#[inline]
pub(in crate::capi) unsafe fn array<'a, T>(pointer: *const T, len: usize) -> Result<&'a [T]> {
    match len {
        0 => Ok(&[]),
        _ if pointer.is_null() => Err(ZSET_ERR_NULL),
        _ if len > isize::MAX as usize / size_of::<T>() => Err(ZSET_ERR_INVALID),
        // SAFETY: the pointer is valid for `len` values.
        _ => Ok(unsafe { std::slice::from_raw_parts(pointer, len) }),
    }
}

/// Refuses a length over the limit without reading a byte.
#[inline]
pub(in crate::capi) unsafe fn bytes<'a>(pointer: *const c_void, len: usize) -> Result<&'a [u8]> {
    if len > MAX_MEMBER_LEN {
        return Err(ZSET_ERR_MEMBER_TOO_LONG);
    }
    // SAFETY: the pointer is NULL or valid for `len` bytes.
    unsafe { array(pointer.cast(), len) }
}

/// Checks all the entries, then gives their members and scores.
pub(in crate::capi) unsafe fn entries<'a>(
    pointer: *const zset_entry,
    len: usize,
) -> Result<impl Iterator<Item = (&'a [u8], f64)> + Clone> {
    // SAFETY: the array and the members in it are NULL or valid.
    let (entries, member) =
        unsafe { (array(pointer, len)?, |entry: &zset_entry| bytes(entry.member.cast(), entry.len)) };
    entries.iter().try_for_each(|entry| member(entry).map(drop))?;
    Ok(entries.iter().map(move |entry| (member(entry).unwrap_or_default(), entry.score)))
}

/// The sets behind an array of handles.
pub(in crate::capi) unsafe fn sets<'a>(pointer: *const *const zset, len: usize) -> Result<&'a [&'a AnySet]> {
    // SAFETY: the array is NULL or valid.
    if unsafe { array(pointer, len) }?.iter().any(|set| set.is_null()) {
        return Err(ZSET_ERR_NULL);
    }
    const { assert!(size_of::<zset>() == size_of::<AnySet>()) };
    // SAFETY: no handle is NULL, so each is a valid reference, and a `zset` is exactly its one field.
    unsafe { array(pointer.cast(), len) }
}

/// Runs a call that fills a list, and empties the list if it fails. The call gets the list only when it asks,
/// so that it can first finish with arguments that point into it.
pub(in crate::capi) unsafe fn filling<'a>(
    out: *mut zset_list,
    call: impl FnOnce(&dyn Fn() -> &'a mut AnyList) -> Result,
) -> super::status::zset_status {
    super::status::guard(|| {
        if out.is_null() {
            return Err(ZSET_ERR_NULL);
        }
        // SAFETY: the list is valid, and each call holds only one of these references at a time.
        let list = || unsafe { &mut (*out).0 };
        call(&list).inspect_err(|_| list().clear())
    })
}

/// Moves a value into a block from its own allocator.
pub(in crate::capi) fn into_handle<T>(value: T, alloc: Alloc) -> Result<*mut T> {
    Ok(Box::into_raw(alloc.boxed(value)?))
}

pub(in crate::capi) fn give_set(set: AnySet, out: &mut MaybeUninit<*mut zset>) -> Result {
    let alloc = set.alloc();
    out.write(into_handle(zset(set), alloc)?);
    Ok(())
}

/// The handle must be NULL or from `into_handle`, and is not used again.
pub(in crate::capi) unsafe fn free_handle<T>(handle: *mut T, alloc_of: impl FnOnce(&T) -> Alloc) {
    super::status::guard(|| {
        // SAFETY: the handle is a box from the allocator that its value remembers.
        drop(unsafe { Box::from_raw_in(handle, alloc_of(shared(handle)?)) });
        Ok(())
    });
}
