//! Calls that name their members.

use super::pointers::{bytes, entries, exclusive, output, shared};
use super::query::direction;
use super::status::{Result, guard, zset_status, zset_status::*};
use super::{zset, zset_entry};
use crate::{AddFlags, BatchCounts, Outcome, ScoreValue, TypedSet};
use std::ffi::c_void;

/// Only add. Excludes ZSET_XX, ZSET_GT and ZSET_LT.
pub const ZSET_NX: u32 = 1;
/// Only update.
pub const ZSET_XX: u32 = 2;
/// Update only to a greater score. A new member is still added. Excludes ZSET_LT.
pub const ZSET_GT: u32 = 4;
/// Update only to a lesser score. A new member is still added.
pub const ZSET_LT: u32 = 8;
/// Add the score to the member's present one, or to 0.
pub const ZSET_INCR: u32 = 16;

/// What an add did.
#[repr(C)]
pub enum zset_outcome {
    /// The member is new.
    ZSET_ADDED = 0,
    /// The member has another score.
    ZSET_UPDATED = 1,
    /// The member had that score already.
    ZSET_UNCHANGED = 2,
    /// ZSET_NX, ZSET_XX, ZSET_GT or ZSET_LT ruled the change out.
    ZSET_SKIPPED = 3,
}

/// The result of zset_add.
#[repr(C)]
pub struct zset_add_result {
    pub outcome: zset_outcome,
    /// The member's score now. NaN if ZSET_XX kept it out.
    pub score: f64,
}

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

impl From<Outcome> for zset_outcome {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Added => Self::ZSET_ADDED,
            Outcome::Updated => Self::ZSET_UPDATED,
            Outcome::Unchanged => Self::ZSET_UNCHANGED,
            Outcome::Skipped => Self::ZSET_SKIPPED,
        }
    }
}

#[inline]
pub(super) fn add_flags(bits: u32) -> Result<AddFlags> {
    let known = [
        (ZSET_NX, AddFlags::NX),
        (ZSET_XX, AddFlags::XX),
        (ZSET_GT, AddFlags::GT),
        (ZSET_LT, AddFlags::LT),
        (ZSET_INCR, AddFlags::INCR),
    ];
    if known.iter().fold(bits, |bits, (bit, _)| bits & !bit) != 0 {
        return Err(ZSET_ERR_UNKNOWN_FLAGS);
    }
    Ok(known.iter().filter(|(bit, _)| bits & bit != 0).fold(AddFlags::NONE, |flags, &(_, flag)| flags | flag))
}

/// Adds a member or sets its score, as ZADD. The member is copied. `result` may be NULL. O(log n).
///
/// `flags` is 0, or any of ZSET_NX, ZSET_XX, ZSET_GT, ZSET_LT and ZSET_INCR. A change that they rule out is
/// ZSET_OK. Fails with ZSET_ERR_NAN, ZSET_ERR_CONFLICTING_FLAGS, ZSET_ERR_TOO_MANY_MEMBERS or
/// ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_add(
    set: *mut zset,
    member: *const c_void,
    len: usize,
    score: f64,
    flags: u32,
    result: *mut zset_add_result,
) -> zset_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (set, member) = unsafe { (exclusive(set)?, bytes(member, len)?) };
        let added = set.0.cast_mut()?.add_with(member, score, add_flags(flags)?)?;
        // SAFETY: the header's contract.
        if let Ok(result) = unsafe { output(result) } {
            result.write(zset_add_result {
                outcome: added.outcome.into(),
                score: added.score.unwrap_or(f64::NAN),
            });
        }
        Ok(())
    })
}

/// Has the effect of zset_add for `count` entries in turn. O(count log n). Their cache misses overlap, and an empty
/// set is built in one go, with scratch memory for a copy of the entries if there is some.
///
/// All entries are checked first, so a NULL, a NaN or a member over the limit changes nothing. After a later
/// failure, such as lack of memory, the entries before it stay. `result` may be NULL, and is written on failure
/// too.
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
    // SAFETY: the header's contract.
    if let Ok(result) = unsafe { output(result) } {
        result.write(zset_batch_result {
            processed: counts.processed,
            added: counts.added,
            updated: counts.updated,
        });
    }
    status
}

/// Removes a member, or gives ZSET_NOT_FOUND. O(log n), and needs no memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_remove(set: *mut zset, member: *const c_void, len: usize) -> zset_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (set, member) = unsafe { (exclusive(set)?, bytes(member, len)?) };
        set.0.remove(member).map(drop).ok_or(ZSET_NOT_FOUND)
    })
}

/// Gives a member's score, or ZSET_NOT_FOUND. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_score(
    set: *const zset,
    member: *const c_void,
    len: usize,
    score: *mut f64,
) -> zset_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (set, member, score) = unsafe { (shared(set)?, bytes(member, len)?, output(score)?) };
        score.write(set.0.cast()?.score(member).ok_or(ZSET_NOT_FOUND)?);
        Ok(())
    })
}

/// Writes the score of each of `count` members to `scores`, or NaN for one that is not in the set. The entries'
/// own scores are ignored. O(count), and on a large set several times faster than single calls.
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

/// Gives how many members come before this one, or ZSET_NOT_FOUND. `flags` is 0 or ZSET_REV. O(log n).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_rank(
    set: *const zset,
    member: *const c_void,
    len: usize,
    flags: u32,
    rank: *mut usize,
) -> zset_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (set, member, rank) = unsafe { (shared(set)?, bytes(member, len)?, output(rank)?) };
        rank.write(set.0.rank(member, direction(flags)?).ok_or(ZSET_NOT_FOUND)?);
        Ok(())
    })
}
