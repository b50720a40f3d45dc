//! Calls that work on a range, and others that fill a list.

use super::boundary::pointers::{array, exclusive, filling, give, give_set, output, shared};
use super::boundary::status::{Result, guard, zset_status, zset_status::*};
use super::query::{direction, read_query, read_span, zset_by_rank, zset_query};
use super::{zset, zset_list};
use crate::internal::TryExtend;
use crate::internal::methods::*;
use crate::{Query, Repeats, ScoreValue, TypedSet};
use std::ffi::{c_char, c_int, c_void};
use std::ops::ControlFlow;

/// Lets zset_random pick a member more than once.
pub const ZSET_REPEATS: u32 = 1024;

/// Receives an entry, and returns 0 to go on. The member is valid only during the call, and is not followed by a
/// zero byte. It must not change the set, nor leave by longjmp or an exception.
pub type zset_visitor = Option<
    unsafe extern "C" fn(context: *mut c_void, member: *const c_char, len: usize, score: f64) -> c_int,
>;

/// Copies the ranks from `start` through `stop` to `out`, as ZRANGE: -1 is the last. `flags` is 0 or ZSET_REV.
/// O(log n + m).
///
/// Fails with ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_range(
    set: *const zset,
    start: i64,
    stop: i64,
    flags: u32,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { zset_range_query(set, &zset_by_rank(start, stop, flags), out) }
}

/// Copies the entries that a query selects to `out`. O(log n + m).
///
/// Fails with ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_range_query(
    set: *const zset,
    query: *const zset_query,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe {
        filling(out, |list| {
            let set = &shared(set)?.0;
            let span = read_span(set, query)?;
            Ok(set.copy_span(&span, list())?)
        })
    }
}

/// Passes the entries that a query selects to `visitor`. Stopping early is ZSET_OK. O(log n + m), and needs no
/// memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_range_visit(
    set: *const zset,
    query: *const zset_query,
    visitor: zset_visitor,
    context: *mut c_void,
) -> zset_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (set, query, visitor) =
            unsafe { (shared(set)?, read_query(&shared(set)?.0, query)?, visitor.ok_or(ZSET_ERR_NULL)?) };
        // SAFETY: the visitor is the caller's, and the member outlives the call.
        visit(set.0.cast()?, &query, |member, len, score| unsafe { visitor(context, member, len, score) })
    })
}

/// Goes on for as long as `visitor` returns 0. It never gets a NULL member.
pub(super) fn visit<S: ScoreValue>(
    set: &TypedSet<S>,
    query: &Query,
    mut visitor: impl FnMut(*const c_char, usize, S) -> c_int,
) -> Result {
    Ok(set.visit(query, |member, score| {
        let start = if member.is_empty() { c"".as_ptr() } else { member.as_ptr().cast() };
        match visitor(start, member.len(), score) {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    })?)
}

/// Makes a set of the entries that a query selects. Free `*out` with zset_free. O(log n + m).
///
/// Fails with ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_range_store(
    set: *const zset,
    query: *const zset_query,
    out: *mut *mut zset,
) -> zset_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (set, query, out) = unsafe { (shared(set)?, read_query(&shared(set)?.0, query)?, output(out)?) };
        give_set(set.0.range_to_set(&query)?, out)
    })
}

/// Counts the entries that a query selects. O(log n).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_count(
    set: *const zset,
    query: *const zset_query,
    count: *mut usize,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let set = &shared(set)?.0;
        give(count, set.count(&read_query(set, query)?)?)
    })
}

/// Removes the entries that a query selects. O(log n + m), and needs no memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_remove_range(
    set: *mut zset,
    query: *const zset_query,
    removed: *mut usize,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let query = read_query(&shared(set)?.0, query)?;
        give(removed, exclusive(set)?.0.remove_range(&query)?)
    })
}

/// Moves the entries that a query selects to `out`. O(log n + m).
///
/// Fails with ZSET_ERR_NO_MEMORY if the list cannot grow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_pop_range(
    set: *mut zset,
    query: *const zset_query,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe {
        filling(out, |list| {
            let set = &mut exclusive(set)?.0;
            let span = read_span(set, query)?;
            Ok(set.pop_span(&span, list())?)
        })
    }
}

/// Moves up to `count` entries to `out`: the lowest, or with ZSET_REV the highest. An empty set gives ZSET_OK and
/// an empty list. O(log n + count).
///
/// Fails with ZSET_ERR_NO_MEMORY if the list cannot grow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_pop(
    set: *mut zset,
    count: usize,
    flags: u32,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { filling(out, |list| Ok(exclusive(set)?.0.pop(count, direction(flags)?, list())?)) }
}

/// Copies the one entry at `rank` to `out`, or gives ZSET_NOT_FOUND. `flags` is 0 or ZSET_REV. O(log n).
///
/// Fails with ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_select(
    set: *const zset,
    rank: usize,
    flags: u32,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe {
        filling(out, |list| {
            shared(set)?.0.range(&Query::first(1, direction(flags)?).offset(rank), list())?;
            if list().is_empty() { Err(ZSET_NOT_FOUND) } else { Ok(()) }
        })
    }
}

/// Copies `count` uniformly random members to `out`: different ones, and so at most all, unless `flags` is
/// ZSET_REPEATS. O(count log n). Any scratch memory comes from the list's allocator.
///
/// Fails with ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_random(
    set: *const zset,
    count: usize,
    flags: u32,
    out: *mut zset_list,
) -> zset_status {
    let repeats = match flags {
        0 => Ok(Repeats::Forbidden),
        ZSET_REPEATS => Ok(Repeats::Allowed),
        _ => Err(ZSET_ERR_UNKNOWN_FLAGS),
    };
    // SAFETY: the header's contract.
    unsafe { filling(out, |list| Ok(shared(set)?.0.random(count, repeats?, list())?)) }
}

/// Looks at about `count` members from `*cursor` on, and copies to `out` those that match the glob `pattern`, or
/// all if it is NULL. Start with a cursor of 0, and go on until it is 0 again. O(count).
///
/// A member that is in the set throughout is returned at least once, whatever is written between calls. A packed
/// set is returned whole. A cursor means nothing in another process.
///
/// Fails with ZSET_ERR_INVALID if `count` is 0, or ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_scan(
    set: *const zset,
    cursor: *mut u64,
    pattern: *const c_void,
    pattern_len: usize,
    count: usize,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract. A pattern in the list's memory is copied before the list is written.
    unsafe {
        filling(out, |list| {
            let (set, cursor, pattern) = (shared(set)?, exclusive(cursor)?, pattern.cast::<u8>());
            let mut glob = Some(array(pattern, pattern_len)?).filter(|_| !pattern.is_null());
            let mut copy = list().alloc().vec(0)?;
            if list().holds(pattern) {
                copy.try_extend(glob.unwrap_or_default())?;
                glob = Some(&copy);
            }
            *cursor = set.0.scan(*cursor, glob, count, list())?;
            Ok(())
        })
    }
}
