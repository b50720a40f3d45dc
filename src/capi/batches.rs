//! Calls that name many members.

use super::boundary::pointers::{entries, exclusive, give, shared};
use super::boundary::status::{Result, guard, zset_status, zset_status::*};
use super::members::add_flags;
use super::query::direction;
use super::{zset, zset_entry};
use crate::internal::methods::*;
use crate::{BatchCounts, ScoreValue, TypedSet};

/// How far zset_add_batch got.
#[repr(C)]
pub struct zset_batch_result {
    /// Entries dealt with, from the first on.
    pub processed: usize,
    /// Of those, how many added a member.
    pub added: usize,
    /// Of those, how many changed a score.
    pub updated: usize,
}

/// Has the effect of zset_add for `count` entries in turn. O(count log n). An empty set is built in one go, with
/// scratch memory for a copy of the entries if there is some.
///
/// All entries are checked first, so a NULL, a member over the limit, a NaN, or an increment that would give a NaN or
/// an overflow changes nothing. After a later failure, such as lack of memory, the entries before it stay. `result` is
/// written on failure too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_add_batch(
    set: *mut zset,
    batch: *const zset_entry,
    count: usize,
    flags: u32,
    result: *mut zset_batch_result,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { add_doubles(set, batch, count, flags, None, result) }
}

/// # Safety
/// The header's contract.
pub(super) unsafe fn add_doubles(
    set: *mut zset,
    batch: *const zset_entry,
    count: usize,
    flags: u32,
    deadline: Option<u64>,
    result: *mut zset_batch_result,
) -> zset_status {
    // SAFETY: the caller's promise.
    unsafe {
        run_batch(result, |counts| {
            let (set, batch) = (exclusive(set)?, entries(batch, count)?);
            Ok(set.0.cast_mut()?.add_batch_until(batch, add_flags(flags)?, deadline, counts)?)
        })
    }
}

/// Writes how far `batch` got, also if it fails.
///
/// # Safety
/// `result` is NULL or valid.
pub(super) unsafe fn run_batch(
    result: *mut zset_batch_result,
    batch: impl FnOnce(&mut BatchCounts) -> Result,
) -> zset_status {
    let mut counts = BatchCounts::default();
    let status = guard(|| batch(&mut counts));
    let BatchCounts { processed, added, updated, .. } = counts;
    // SAFETY: the caller's promise.
    let _ = unsafe { give(result, zset_batch_result { processed, added, updated }) };
    status
}

/// Writes the score of each of `count` members to `scores`, or NaN for one that is not in the set. The entries'
/// own scores are ignored. O(count).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_score_batch(
    set: *const zset,
    members: *const zset_entry,
    count: usize,
    scores: *mut f64,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        write_scores(shared(set)?.0.cast()?, members, count, scores, |score| score.unwrap_or(f64::NAN))
    })
}

/// # Safety
/// `members` and `scores` are NULL, or arrays of `count`.
pub(super) unsafe fn write_scores<S: ScoreValue, T>(
    set: &TypedSet<S>,
    members: *const zset_entry,
    count: usize,
    scores: *mut T,
    convert: impl Fn(Option<S>) -> T,
) -> Result {
    // SAFETY: the caller's promise.
    let members = unsafe { entries(members, count) }?;
    if count > 0 && scores.is_null() {
        return Err(ZSET_ERR_NULL);
    }
    let mut next = scores;
    // SAFETY: `scores` has room for `count` values, and this runs once for each member.
    set.scores(members.map(|(member, _)| member), |score| unsafe {
        next.write(convert(score));
        next = next.add(1);
    });
    Ok(())
}

/// Writes the rank of each of `count` members to `ranks`, or SIZE_MAX for one that is not in the set. `flags` is 0 or
/// ZSET_REV. The entries' scores are ignored. O(count log n).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_rank_batch(
    set: *const zset,
    members: *const zset_entry,
    count: usize,
    flags: u32,
    ranks: *mut usize,
) -> zset_status {
    // SAFETY: the header's contract. `ranks` has room for `count` values, and one is written for each member.
    guard(|| unsafe {
        let (set, members, mut next) = (shared(set)?, entries(members, count)?, ranks);
        if count > 0 && ranks.is_null() {
            return Err(ZSET_ERR_NULL);
        }
        set.0.ranks(members.map(|(member, _)| member), direction(flags)?, |rank| {
            next.write(rank.unwrap_or(usize::MAX));
            next = next.add(1);
        });
        Ok(())
    })
}

/// Removes those of `count` members that are in the set, and gives how many. The entries' scores are ignored.
/// O(count log n), and needs no memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_remove_batch(
    set: *mut zset,
    members: *const zset_entry,
    count: usize,
    removed: *mut usize,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (set, members) = (exclusive(set)?, entries(members, count)?);
        give(removed, set.0.remove_batch(members.map(|(member, _)| member)))
    })
}
