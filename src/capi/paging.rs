//! The entries after a position.

use super::boundary::fields::zset_fields;
use super::boundary::pointers::{bytes, filling, shared};
use super::boundary::status::{Result, zset_status};
use super::query::direction;
use super::{zset, zset_list};
use crate::internal::methods::*;
use crate::{Score, ScoreType};
use std::ffi::c_void;

/// # Safety
/// The header's contract.
unsafe fn list_after(
    set: *const zset,
    member: *const c_void,
    len: usize,
    score_of: impl FnOnce(ScoreType) -> Result<Score>,
    count: usize,
    flags: u32,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the caller's promise. The member, which may be in the list, is done with before the list is filled.
    unsafe {
        filling(out, |list| {
            let (set, member) = (&shared(set)?.0, bytes(member, len)?);
            let span =
                set.view().span_after(score_of(set.score_type())?, member, count, direction(flags)?)?;
            Ok(set.copy_span(&span, list())?)
        })
    }
}

/// Copies to `out` up to `count` entries that come strictly after `member` at `score`, or with ZSET_REV before it,
/// nearest first. The member need not be in the set. So the last entry of one page gives the next, also after
/// changes. O(log n + m), however many scores are equal.
///
/// Fails with ZSET_ERR_NAN or ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_after(
    set: *const zset,
    member: *const c_void,
    len: usize,
    score: f64,
    count: usize,
    flags: u32,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { list_after(set, member, len, |_| Ok(score.into()), count, flags, out) }
}

/// Like zset_after, for any score type.
///
/// With `seq`, only a member that still has `score` has a place among equal scores. For any other, either call starts
/// with the first entry of that score. So it may repeat entries. But a member that has left `score` and come back has
/// a new place, and the entries that it passed are skipped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_after_typed(
    set: *const zset,
    member: *const c_void,
    len: usize,
    score: *const zset_fields,
    count: usize,
    flags: u32,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { list_after(set, member, len, |score_type| shared(score)?.read(score_type), count, flags, out) }
}
