//! Deadlines and delayed queues.

use super::batches::{add_doubles, zset_batch_result};
use super::boundary::pointers::{bytes, exclusive, filling, give, shared};
use super::boundary::status::{guard, zset_status, zset_status::*};
use super::members::{add_flags, zset_outcome};
use super::{zset, zset_entry, zset_list};
use crate::AddFlags;
use crate::internal::methods::*;
use std::ffi::c_void;

/// Gives a member a deadline, or gives ZSET_NOT_FOUND. The outcome is ZSET_ADDED if it had none. O(log n).
///
/// A deadline is a time up to INT64_MAX, in a unit of your choice. The library reads no clock: the member stays until
/// zset_purge removes it. The deadline outlasts a change of score, zset_clone and zset_dump, and is not copied to
/// the result of a range, union, intersection or difference.
///
/// `flags` is 0, or any of ZSET_NX (if it has no deadline), ZSET_XX (if it has one), ZSET_GT and ZSET_LT (to which
/// no deadline is the latest). Fails with ZSET_ERR_INVALID, ZSET_ERR_CONFLICTING_FLAGS or ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_expire(
    set: *mut zset,
    member: *const c_void,
    len: usize,
    deadline: u64,
    flags: u32,
    outcome: *mut zset_outcome,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (set, member) = (exclusive(set)?, bytes(member, len)?);
        let flags = Some(add_flags(flags)?)
            .filter(|flags| !flags.has(AddFlags::INCR))
            .ok_or(ZSET_ERR_UNKNOWN_FLAGS)?;
        give(outcome, set.0.expire(member, deadline, flags)?.ok_or(ZSET_NOT_FOUND)?.into())
    })
}

/// Like zset_add_batch, and gives `deadline` to each member that the flags do not rule out.
///
/// Also fails with ZSET_ERR_INVALID for a deadline over INT64_MAX. After ZSET_ERR_NO_MEMORY, the entry at which it
/// stopped has its old score, but if it had a deadline it may have the new one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_add_expiring(
    set: *mut zset,
    batch: *const zset_entry,
    count: usize,
    flags: u32,
    deadline: u64,
    result: *mut zset_batch_result,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { add_doubles(set, batch, count, flags, Some(deadline), result) }
}

/// Gives a member's deadline, or ZSET_NOT_FOUND if it has none or is not in the set. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_deadline(
    set: *const zset,
    member: *const c_void,
    len: usize,
    deadline: *mut u64,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { give(deadline, shared(set)?.0.deadline(bytes(member, len)?).ok_or(ZSET_NOT_FOUND)?) })
}

/// Takes a member's deadline away, or gives ZSET_NOT_FOUND if there is none. O(log n), and needs no memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_persist(set: *mut zset, member: *const c_void, len: usize) -> zset_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (set, member) = unsafe { (exclusive(set)?, bytes(member, len)?) };
        set.0.persist(member).map(drop).ok_or(ZSET_NOT_FOUND)
    })
}

/// Gives the earliest deadline, which is when to purge next, or ZSET_NOT_FOUND. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_next_deadline(set: *const zset, deadline: *mut u64) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { give(deadline, shared(set)?.0.next_deadline().ok_or(ZSET_NOT_FOUND)?) })
}

/// Removes up to `limit` members whose deadline is at or before `now`, earliest first.
/// O(log n) for each, and needs no memory. Equal deadlines go by member, so the first purge to stop among some also
/// looks at all of those once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_purge(
    set: *mut zset,
    now: u64,
    limit: usize,
    removed: *mut usize,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { give(removed, exclusive(set)?.0.purge(now, limit)) })
}

/// Like zset_purge, and moves the members to `out`, in that order. O(log n) for each.
///
/// Fails with ZSET_ERR_NO_MEMORY if the list cannot take the first. After that, it removes fewer and gives ZSET_OK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_purge_into(
    set: *mut zset,
    now: u64,
    limit: usize,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { filling(out, |list| Ok(exclusive(set)?.0.purge_into(now, limit, list())?)) }
}

/// Moves to `out` up to `count` members whose score is at most `now`, earliest first. O(log n + m).
///
/// Of several fields, the first is the time. Where that is an `int`, use zset_pop_range with zset_by_fields. Fails with
/// ZSET_ERR_NAN or ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_pop_due(
    set: *mut zset,
    now: f64,
    count: usize,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { filling(out, |list| Ok(exclusive(set)?.0.pop_due(now.into(), count, list())?)) }
}

/// Like zset_pop_due, but the members stay, with the score `until`. So a job that is not removed by then is due
/// again. `out` has the scores that they had. O(log n) for each.
///
/// If memory runs out after the first, this leases fewer and gives ZSET_OK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_lease_due(
    set: *mut zset,
    now: f64,
    until: f64,
    count: usize,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { filling(out, |list| Ok(exclusive(set)?.0.lease_due(now.into(), until.into(), count, list())?)) }
}
