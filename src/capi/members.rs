//! Calls that name one member.

use super::boundary::pointers::{bytes, exclusive, give, shared};
use super::boundary::status::{Result, guard, zset_status, zset_status::*};
use super::query::direction;
use super::zset;
use crate::internal::methods::*;
use crate::{AddFlags, Outcome};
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

/// Adds a member or sets its score, as ZADD. The member is copied. O(log n).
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
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (set, member) = (exclusive(set)?, bytes(member, len)?);
        let added = set.0.cast_mut()?.add_with(member, score, add_flags(flags)?)?;
        give(
            result,
            zset_add_result { outcome: added.outcome.into(), score: added.score.unwrap_or(f64::NAN) },
        )
    })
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
    // SAFETY: the header's contract.
    guard(|| unsafe { give(score, shared(set)?.0.cast()?.score(bytes(member, len)?).ok_or(ZSET_NOT_FOUND)?) })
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
    // SAFETY: the header's contract.
    guard(|| unsafe {
        give(rank, shared(set)?.0.rank(bytes(member, len)?, direction(flags)?).ok_or(ZSET_NOT_FOUND)?)
    })
}
