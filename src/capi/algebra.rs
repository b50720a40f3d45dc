//! Union, intersection and difference.

use super::pointers::{self, array, give, give_set, output};
use super::status::{guard, zset_status, zset_status::*};
use super::zset;
use crate::Aggregate;
use crate::set::AnySet;

/// A member's score is the sum of its weighted scores.
pub const ZSET_AGGREGATE_SUM: u32 = 0;
/// The least of them.
pub const ZSET_AGGREGATE_MIN: u32 = 1;
/// The greatest of them.
pub const ZSET_AGGREGATE_MAX: u32 = 2;
/// The sum of the weights of the sets that hold it.
pub const ZSET_AGGREGATE_COUNT: u32 = 3;

/// # Safety
/// The header's contract.
unsafe fn combine(
    operation: impl FnOnce(&[&AnySet], Option<&[f64]>, Aggregate) -> crate::Result<AnySet>,
    sets: *const *const zset,
    weights: *const f64,
    count: usize,
    aggregate: u32,
    out: *mut *mut zset,
) -> zset_status {
    guard(|| {
        let aggregate = match aggregate {
            ZSET_AGGREGATE_SUM => Aggregate::Sum,
            ZSET_AGGREGATE_MIN => Aggregate::Min,
            ZSET_AGGREGATE_MAX => Aggregate::Max,
            ZSET_AGGREGATE_COUNT => Aggregate::Count,
            _ => return Err(ZSET_ERR_INVALID),
        };
        // SAFETY: the caller's promise. `out` may be one of `sets`, so it is borrowed only after they are done.
        unsafe {
            let result = operation(pointers::sets(sets, count)?, array(weights, count).ok(), aggregate)?;
            give_set(result, output(out)?)
        }
    })
}

/// Makes a set of the members of any of `count` sets, as ZUNION. Free `*out` with zset_free.
/// O(total + m log m) for a result of m.
///
/// `weights` is NULL, or has a factor for each set's scores. Sets are combined from the smallest to the largest,
/// and a NaN from inf * 0 or inf - inf becomes 0. Fails with ZSET_ERR_INVALID for no sets or an unknown
/// `aggregate`, ZSET_ERR_NAN for a NaN weight, ZSET_ERR_TOO_MANY_MEMBERS or ZSET_ERR_NO_MEMORY.
///
/// Sets of different score types give ZSET_ERR_SCORE_TYPE. An `int` field needs whole weights, or gives
/// that too, and a result that fits, or gives ZSET_ERR_OVERFLOW.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_union(
    sets: *const *const zset,
    weights: *const f64,
    count: usize,
    aggregate: u32,
    out: *mut *mut zset,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { combine(AnySet::union, sets, weights, count, aggregate, out) }
}

/// Makes a set of the members of all of `count` sets, as ZINTER. Otherwise like zset_union.
/// O(smallest * count + m log m).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_inter(
    sets: *const *const zset,
    weights: *const f64,
    count: usize,
    aggregate: u32,
    out: *mut *mut zset,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { combine(AnySet::intersection, sets, weights, count, aggregate, out) }
}

/// Makes a set of the members of the first set that no other holds, as ZDIFF. Free `*out` with zset_free.
/// The others may have any score type. O(total).
///
/// Fails with ZSET_ERR_INVALID for no sets, or ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_diff(
    sets: *const *const zset,
    count: usize,
    out: *mut *mut zset,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe {
        combine(|sets, _, _| AnySet::difference(sets), sets, std::ptr::null(), count, ZSET_AGGREGATE_SUM, out)
    }
}

/// Counts the members that all of `count` sets hold, and stops at `limit` unless that is 0.
/// O(smallest * count), and needs no memory.
///
/// Fails with ZSET_ERR_INVALID for no sets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_inter_card(
    sets: *const *const zset,
    count: usize,
    limit: usize,
    card: *mut usize,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        give(card, AnySet::intersection_len(pointers::sets(sets, count)?, (limit > 0).then_some(limit))?)
    })
}
