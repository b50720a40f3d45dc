//! The calls that give or get a score of any type. Those that have no score in them work on every set as they are.

use super::batches::{run_batch, write_scores, zset_batch_result};
use super::boundary::fields::zset_fields;
use super::boundary::pointers::{array, bytes, entries, exclusive, filling, give, give_set, output, shared};
use super::boundary::status::{guard, zset_status, zset_status::*};
use super::members::{add_flags, zset_outcome};
use super::options::{read_options, zset_options};
use super::query::{read_query, zset_query};
use super::range::visit;
use super::{zset, zset_entry, zset_list};
use crate::ScoreType;
use crate::internal::AnySet;
use crate::internal::methods::*;
use std::ffi::{CStr, c_char, c_int, c_void};

/// Enough for the name of any score type, with its zero byte.
pub const ZSET_TYPE_NAME_SIZE: usize = 32;

const _: () = assert!(ZSET_TYPE_NAME_SIZE > crate::internal::LONGEST_TYPE_NAME);

/// Like zset_visitor. The score too is valid only during the call.
pub type zset_typed_visitor = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        member: *const c_char,
        len: usize,
        score: *const zset_fields,
    ) -> c_int,
>;

/// The `int` first fields of a range. If there are none, `mean` is NaN and the rest is 0.
#[repr(C)]
pub struct zset_int_stats_result {
    pub count: usize,
    /// The exact sum is `sum_high * 2^64 + sum_low`.
    pub sum_high: i64,
    pub sum_low: u64,
    pub min: i64,
    pub max: i64,
    pub mean: f64,
}

/// Like zset_new_with, for scores of a type such as "int" or "int#-float#seq".
///
/// A type is one to four fields joined by `#`, each `float` or `int`. Any but the first may have a leading `-`, and
/// then sorts descending. A last `seq` orders equal scores by when each member got its score, earlier first, and
/// `-seq` later first. It is no part of a score's value. Remaining ties go by member.
///
/// Fails with ZSET_ERR_INVALID or ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_new_typed(
    score_type: *const c_char,
    options: *const zset_options,
    out: *mut *mut zset,
) -> zset_status {
    guard(|| {
        if score_type.is_null() {
            return Err(ZSET_ERR_NULL);
        }
        // SAFETY: the header's contract.
        let (name, options, out) =
            unsafe { (CStr::from_ptr(score_type), read_options(options)?, output(out)?) };
        let score_type = ScoreType::parse(name.to_bytes()).ok_or(ZSET_ERR_INVALID)?;
        give_set(AnySet::with_type(score_type, &options)?, out)
    })
}

/// Writes the set's score type to `name`, which has room for ZSET_TYPE_NAME_SIZE bytes. A plain set's is "float". O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_score_type(set: *const zset, name: *mut c_char) -> zset_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (set, name) = unsafe { (shared(set)?, output(name.cast::<[u8; ZSET_TYPE_NAME_SIZE]>())?) };
        let text = set.0.score_type().name();
        name.write([0; _])[..text.len()].copy_from_slice(text.as_bytes());
        Ok(())
    })
}

/// Like zset_add, for any score type. `score_now` may be `score`.
///
/// ZSET_GT and ZSET_LT compare in the set's order. ZSET_INCR adds field by field, and may give ZSET_ERR_OVERFLOW.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_add_typed(
    set: *mut zset,
    member: *const c_void,
    len: usize,
    score: *const zset_fields,
    flags: u32,
    outcome: *mut zset_outcome,
    score_now: *mut zset_fields,
) -> zset_status {
    // SAFETY: the header's contract. The score is copied before any output is borrowed.
    guard(|| unsafe {
        let (set, member) = (&mut exclusive(set)?.0, bytes(member, len)?);
        let score = shared(score)?.read(set.score_type())?;
        let added = set.add_with(member, score, add_flags(flags)?)?;
        give(outcome, added.outcome.into())?;
        give(score_now, zset_fields::of(added.score))
    })
}

/// Like zset_add_batch, for any score type. `scores` has a score for each entry, whose own are ignored. Unless
/// `deadline` is NULL, this is like zset_add_expiring.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_add_batch_typed(
    set: *mut zset,
    batch: *const zset_entry,
    scores: *const zset_fields,
    count: usize,
    flags: u32,
    deadline: *const u64,
    result: *mut zset_batch_result,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe {
        run_batch(result, |counts| {
            let (set, batch, scores) =
                (&mut exclusive(set)?.0, entries(batch, count)?, array(scores, count)?);
            let score_type = set.score_type();
            if scores.iter().any(|score| score.count != score_type.fields()) {
                return Err(ZSET_ERR_SCORE_TYPE);
            }
            let scores = scores.iter().map_while(|score| score.read(score_type).ok());
            let batch = batch.map(|(member, _)| member).zip(scores);
            Ok(set.add_batch_until(batch, add_flags(flags)?, deadline.as_ref().copied(), counts)?)
        })
    }
}

/// Like zset_score, for any score type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_score_typed(
    set: *const zset,
    member: *const c_void,
    len: usize,
    score: *mut zset_fields,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        give(score, zset_fields::of(Some(shared(set)?.0.score(bytes(member, len)?).ok_or(ZSET_NOT_FOUND)?)))
    })
}

/// Like zset_score_batch, for any score type. A member that is not in the set gets a count of 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_score_batch_typed(
    set: *const zset,
    members: *const zset_entry,
    count: usize,
    scores: *mut zset_fields,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { write_scores(&shared(set)?.0, members, count, scores, zset_fields::of) })
}

/// Gives the score of a list's entry, whatever its type, or ZSET_NOT_FOUND past the end. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_list_score(
    list: *const zset_list,
    index: usize,
    score: *mut zset_fields,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (_, found) = shared(list)?.0.get(index).ok_or(ZSET_NOT_FOUND)?;
        give(score, zset_fields::of(Some(found)))
    })
}

/// Like zset_range_visit, for any score type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_range_visit_typed(
    set: *const zset,
    query: *const zset_query,
    visitor: zset_typed_visitor,
    context: *mut c_void,
) -> zset_status {
    // SAFETY: the header's contract. The member and the score outlive the visitor's call.
    guard(|| unsafe {
        let set = &shared(set)?.0;
        let (query, visitor) = (read_query(set, query)?, visitor.ok_or(ZSET_ERR_NULL)?);
        visit(set, &query, |member, len, score| visitor(context, member, len, &zset_fields::of(Some(score))))
    })
}

/// Like zset_lease_due, where the first field is an `int`. The other fields stay as they are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_lease_due_int(
    set: *mut zset,
    now: i64,
    until: i64,
    count: usize,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { filling(out, |list| Ok(exclusive(set)?.0.lease_due(now.into(), until.into(), count, list())?)) }
}

/// Like zset_stats, where the first field is an `int`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_stats_int(
    set: *const zset,
    query: *const zset_query,
    result: *mut zset_int_stats_result,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let set = &shared(set)?.0;
        let stats = set.int_stats(&read_query(set, query)?)?;
        give(
            result,
            zset_int_stats_result {
                count: stats.count,
                sum_high: (stats.sum >> 64) as i64,
                sum_low: stats.sum as u64,
                min: stats.min.unwrap_or(0),
                max: stats.max.unwrap_or(0),
                mean: stats.mean.unwrap_or(f64::NAN),
            },
        )
    })
}
