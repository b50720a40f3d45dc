//! Describing a range.

use super::boundary::fields::zset_fields;
use super::boundary::pointers::{array, shared};
use super::boundary::status::{Result, zset_status::*};
use crate::internal::methods::*;
use crate::internal::{AnySet, Span};
use crate::{Direction, LexBound, Query, Range};
use std::ffi::c_void;
use std::ops::Bound;
use std::ptr;

/// From the highest score down.
pub const ZSET_REV: u32 = 32;
/// The lower bound itself is not in the range.
pub const ZSET_MIN_OPEN: u32 = 64;
/// The upper bound itself is not in the range.
pub const ZSET_MAX_OPEN: u32 = 128;
/// The range has no lower bound, as Redis's `-`. Excludes ZSET_MIN_OPEN.
pub const ZSET_MIN_UNBOUNDED: u32 = 256;
/// The range has no upper bound, as Redis's `+`. Excludes ZSET_MAX_OPEN.
pub const ZSET_MAX_UNBOUNDED: u32 = 512;

/// A query made by zset_by_rank.
pub const ZSET_BY_RANK: u32 = 1;
/// A query made by zset_by_score.
pub const ZSET_BY_SCORE: u32 = 2;
/// A query made by zset_by_lex.
pub const ZSET_BY_LEX: u32 = 3;
/// A query made by zset_by_fields.
pub const ZSET_BY_FIELDS: u32 = 4;

/// Some consecutive entries of a set. Make one with zset_by_rank, zset_by_score, zset_by_lex or zset_by_fields,
/// then set `offset` and `limit` if you need them.
///
/// A call that takes a query fails with ZSET_ERR_NAN for a NaN bound, ZSET_ERR_CONFLICTING_FLAGS, or
/// ZSET_ERR_INVALID for an unknown kind.
#[repr(C)]
pub struct zset_query {
    pub kind: u32,
    pub flags: u32,
    /// Entries to skip, in the query's direction, at a cost of O(log n). Starts as 0.
    pub offset: usize,
    /// The most entries to take. Starts as SIZE_MAX.
    pub limit: usize,
    pub start: i64,
    pub stop: i64,
    pub min_score: f64,
    pub max_score: f64,
    pub min_member: *const c_void,
    pub min_len: usize,
    pub max_member: *const c_void,
    pub max_len: usize,
}

fn blank(kind: u32, flags: u32) -> zset_query {
    zset_query {
        kind,
        flags,
        offset: 0,
        limit: usize::MAX,
        start: 0,
        stop: 0,
        min_score: 0.0,
        max_score: 0.0,
        min_member: ptr::null(),
        min_len: 0,
        max_member: ptr::null(),
        max_len: 0,
    }
}

/// The ranks from `start` through `stop`, as ZRANGE: -1 is the last. `flags` is 0 or ZSET_REV, which counts from
/// the highest score.
#[unsafe(no_mangle)]
pub extern "C" fn zset_by_rank(start: i64, stop: i64, flags: u32) -> zset_query {
    zset_query { start, stop, ..blank(ZSET_BY_RANK, flags) }
}

/// The scores from `min` through `max`, which may be infinite. `min` is the lower one with ZSET_REV too.
///
/// `flags` is 0, or any of ZSET_REV and the ZSET_MIN_ and ZSET_MAX_ flags. The bounds are for the first field, and
/// where that is an `int` they can only be infinite.
#[unsafe(no_mangle)]
pub extern "C" fn zset_by_score(min: f64, max: f64, flags: u32) -> zset_query {
    zset_query { min_score: min, max_score: max, ..blank(ZSET_BY_SCORE, flags) }
}

/// The members from `min` through `max`, with the flags of zset_by_score. The query points to the bounds, and does
/// not copy them.
///
/// As in Redis, this is for sets whose scores are all equal. On others it gives some consecutive entries, the
/// same in every encoding. A score type with `seq` gives ZSET_ERR_SCORE_TYPE, unless both ends are unbounded.
#[unsafe(no_mangle)]
pub extern "C" fn zset_by_lex(
    min: *const c_void,
    min_len: usize,
    max: *const c_void,
    max_len: usize,
    flags: u32,
) -> zset_query {
    zset_query { min_member: min, min_len, max_member: max, max_len, ..blank(ZSET_BY_LEX, flags) }
}

/// Like zset_by_score, for any score type. `min` is the bound that comes first in the set's order. A bound may have
/// only the first fields, and then stands for every score that starts so.
///
/// The query points to the bounds, and does not copy them. One that the flags make unbounded may be NULL.
#[unsafe(no_mangle)]
pub extern "C" fn zset_by_fields(min: *const zset_fields, max: *const zset_fields, flags: u32) -> zset_query {
    zset_query { min_member: min.cast(), max_member: max.cast(), ..blank(ZSET_BY_FIELDS, flags) }
}

/// For calls whose only flag is `ZSET_REV`.
#[inline]
pub(super) fn direction(flags: u32) -> Result<Direction> {
    match flags {
        0 => Ok(Direction::Ascending),
        ZSET_REV => Ok(Direction::Descending),
        _ => Err(ZSET_ERR_UNKNOWN_FLAGS),
    }
}

#[inline]
pub(super) fn query_direction(query: &zset_query) -> Result<Direction> {
    let rest = query.flags & !(ZSET_MIN_OPEN | ZSET_MAX_OPEN | ZSET_MIN_UNBOUNDED | ZSET_MAX_UNBOUNDED);
    direction(if query.kind == ZSET_BY_RANK { query.flags } else { rest })
}

fn bound<T>(flags: u32, open: u32, unbounded: u32, value: impl FnOnce() -> Result<T>) -> Result<Bound<T>> {
    match (flags & open != 0, flags & unbounded != 0) {
        (true, true) => Err(ZSET_ERR_CONFLICTING_FLAGS),
        (false, true) => Ok(Bound::Unbounded),
        (true, false) => value().map(Bound::Excluded),
        (false, false) => value().map(Bound::Included),
    }
}

fn bounds<T>(
    flags: u32,
    min: impl FnOnce() -> Result<T>,
    max: impl FnOnce() -> Result<T>,
) -> Result<[Bound<T>; 2]> {
    Ok([
        bound(flags, ZSET_MIN_OPEN, ZSET_MIN_UNBOUNDED, min)?,
        bound(flags, ZSET_MAX_OPEN, ZSET_MAX_UNBOUNDED, max)?,
    ])
}

fn lex_bound<'a>(bound: Bound<&'a [u8]>, unbounded: LexBound<'a>) -> LexBound<'a> {
    match bound {
        Bound::Included(member) => LexBound::Included(member),
        Bound::Excluded(member) => LexBound::Excluded(member),
        Bound::Unbounded => unbounded,
    }
}

/// # Safety
/// The query and its bounds are NULL or valid for `'a`.
#[inline]
pub(super) unsafe fn read_query<'a>(set: &AnySet, query: *const zset_query) -> Result<Query<'a>> {
    // SAFETY: the caller's promise.
    let query = unsafe { shared(query) }?;
    let direction = query_direction(query)?;
    let range = match query.kind {
        ZSET_BY_RANK => Range::Rank(query.start, query.stop),
        ZSET_BY_SCORE => {
            let [min, max] = bounds(query.flags, || Ok(query.min_score), || Ok(query.max_score))?;
            Range::Score(min, max)
        }
        ZSET_BY_LEX => {
            // SAFETY: the caller's promise.
            let member = |member: *const c_void, len| move || unsafe { array(member.cast::<u8>(), len) };
            let (min, max) =
                (member(query.min_member, query.min_len), member(query.max_member, query.max_len));
            let [min, max] = bounds(query.flags, min, max)?;
            Range::Lex(lex_bound(min, LexBound::Lowest), lex_bound(max, LexBound::Highest))
        }
        ZSET_BY_FIELDS => {
            // SAFETY: the caller's promise.
            let read =
                |bound: *const c_void| unsafe { shared(bound.cast::<zset_fields>())?.read(set.score_type()) };
            let [min, max] = bounds(query.flags, || read(query.min_member), || read(query.max_member))?;
            Range::Fields(min, max)
        }
        _ => return Err(ZSET_ERR_INVALID),
    };
    Ok(Query::new(range).direction(direction).offset(query.offset).limit(query.limit))
}

/// What a query selects. Its members are not read again, so they may be in the list that is filled next.
///
/// # Safety
/// The query and its bounds are NULL or valid.
pub(super) unsafe fn read_span(set: &AnySet, query: *const zset_query) -> Result<Span> {
    // SAFETY: the caller's promise.
    Ok(set.span(&unsafe { read_query(set, query) }?)?)
}
