//! Leaderboards and sums.

use super::boundary::pointers::{bytes, exclusive, filling, give, shared};
use super::boundary::status::{guard, zset_status, zset_status::*};
use super::query::{direction, read_query, zset_query};
use super::{zset, zset_list};
use crate::Ties;
use crate::internal::methods::*;
use std::ffi::c_void;

/// Equal scores share the first of their ranks: 0, 1, 1, 3 for the scores 10, 20, 20, 30.
pub const ZSET_TIES_MIN: u32 = 0;
/// The last of their ranks: 0, 2, 2, 3.
pub const ZSET_TIES_MAX: u32 = 1;
/// The number of different scores before them: 0, 1, 1, 2.
pub const ZSET_TIES_DENSE: u32 = 2;

/// The scores of a range. If there are none, `sum` is 0, and `min`, `max` and `mean` are NaN.
#[repr(C)]
pub struct zset_stats_result {
    pub count: usize,
    /// Compensated, and the same in every encoding. As in a union, it is 0 if the range has both infinities.
    pub sum: f64,
    pub min: f64,
    pub max: f64,
    pub mean: f64,
}

/// Gives the rank that a member shares with those of equal score, or ZSET_NOT_FOUND. `flags` is 0 or ZSET_REV.
/// O(log n), but ZSET_TIES_DENSE reads the scores before the member.
///
/// Fails with ZSET_ERR_INVALID if `ties` is not a ZSET_TIES_ value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_tie_rank(
    set: *const zset,
    member: *const c_void,
    len: usize,
    ties: u32,
    flags: u32,
    rank: *mut usize,
) -> zset_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (set, member) = unsafe { (shared(set)?, bytes(member, len)?) };
        let ties = match ties {
            ZSET_TIES_MIN => Ties::Min,
            ZSET_TIES_MAX => Ties::Max,
            ZSET_TIES_DENSE => Ties::Dense,
            _ => return Err(ZSET_ERR_INVALID),
        };
        let found = set.0.tie_rank(member, ties, direction(flags)?).ok_or(ZSET_NOT_FOUND)?;
        // SAFETY: the header's contract.
        unsafe { give(rank, found) }
    })
}

/// Copies to `out` a member with up to `before` entries before it and `after` after it, and gives the rank of the
/// first. Or gives ZSET_NOT_FOUND. `flags` is 0 or ZSET_REV. O(log n + m).
///
/// Fails with ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_around(
    set: *const zset,
    member: *const c_void,
    len: usize,
    before: usize,
    after: usize,
    flags: u32,
    first_rank: *mut usize,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract. The member, which may be in the list, is done with before the list is filled.
    unsafe {
        filling(out, |list| {
            let set = &shared(set)?.0;
            let (first, span) = set
                .view()
                .span_around(bytes(member, len)?, before, after, direction(flags)?)
                .ok_or(ZSET_NOT_FOUND)?;
            set.copy_span(&span, list())?;
            give(first_rank, first)
        })
    }
}

/// Keeps the `keep` lowest members, or with ZSET_REV the highest. O(log n + m), and needs no memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_trim(
    set: *mut zset,
    keep: usize,
    flags: u32,
    removed: *mut usize,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { give(removed, exclusive(set)?.0.trim(keep, direction(flags)?)) })
}

/// Sums up the scores that a query selects, without decoding members. O(log n + m), and needs no memory.
///
/// Of several fields, it takes the first. Where that is an `int`, use zset_stats_int.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_stats(
    set: *const zset,
    query: *const zset_query,
    result: *mut zset_stats_result,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let set = &shared(set)?.0;
        let stats = set.stats(&read_query(set, query)?)?;
        let [min, max, mean] = [stats.min, stats.max, stats.mean].map(|value| value.unwrap_or(f64::NAN));
        give(result, zset_stats_result { count: stats.count, sum: stats.sum, min, max, mean })
    })
}
