//! Writes that happen only if a member still has a score.

use super::boundary::fields::zset_fields;
use super::boundary::pointers::{bytes, exclusive, shared};
use super::boundary::status::{Result, guard, zset_status, zset_status::*};
use super::zset;
use crate::internal::methods::*;
use std::ffi::c_void;

fn found_if(was_expected: bool) -> Result {
    if was_expected { Ok(()) } else { Err(ZSET_NOT_FOUND) }
}

/// Removes a member if its score is `expected`, or gives ZSET_NOT_FOUND. O(log n), and needs no memory.
///
/// A worker that finishes a job passes the end of its lease, so that it leaves the job alone if that has been leased
/// or scheduled again. For that, no two leases of one job may end at the same time. Fails with ZSET_ERR_NAN.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_remove_if(
    set: *mut zset,
    member: *const c_void,
    len: usize,
    expected: f64,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { found_if(exclusive(set)?.0.cast_mut()?.remove_if(bytes(member, len)?, expected)?) })
}

/// Sets a member's score if that is `expected`, or gives ZSET_NOT_FOUND. So it never adds a member. O(log n).
///
/// Fails with ZSET_ERR_NAN or ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_add_if(
    set: *mut zset,
    member: *const c_void,
    len: usize,
    expected: f64,
    score: f64,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { found_if(exclusive(set)?.0.cast_mut()?.add_if(bytes(member, len)?, expected, score)?) })
}

/// Like zset_remove_if, for any score type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_remove_if_typed(
    set: *mut zset,
    member: *const c_void,
    len: usize,
    expected: *const zset_fields,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (set, member) = (&mut exclusive(set)?.0, bytes(member, len)?);
        let expected = shared(expected)?.read(set.score_type())?;
        found_if(set.remove_if(member, expected)?)
    })
}

/// Like zset_add_if, for any score type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_add_if_typed(
    set: *mut zset,
    member: *const c_void,
    len: usize,
    expected: *const zset_fields,
    score: *const zset_fields,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (set, member) = (&mut exclusive(set)?.0, bytes(member, len)?);
        let (expected, score) =
            (shared(expected)?.read(set.score_type())?, shared(score)?.read(set.score_type())?);
        found_if(set.add_if(member, expected, score)?)
    })
}
