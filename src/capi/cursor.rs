//! Cursors.

use super::boundary::fields::zset_fields;
use super::boundary::pointers::{bytes, exclusive, free_handle, give, into_handle, output, shared};
use super::boundary::status::{Result, guard, zset_status, zset_status::*};
use super::options::zset_allocator;
use super::query::{ZSET_REV, read_span, zset_by_rank, zset_by_score, zset_query};
use super::{zset, zset_entry};
use crate::internal::Alloc;
use crate::internal::AnySet;
use crate::internal::methods::*;
use crate::{Cursor, Direction, Score};
use std::ffi::c_void;

/// A place in a set, from which to step either way. The caller owns it, and uses it from one thread at a time.
///
/// It holds a copy of the entry that it is on, and no pointer to the set. So the set may change between calls: a
/// step goes to the nearest entry beyond that copy, in the set as it is then. An entry that stays as it is, is met
/// exactly once. One that is added or moved is met if it is ahead of the cursor, even for a second time. With
/// `seq`, a place means something only in one set, so seek again in any other, such as one restored from its dump.
///
/// Each move takes O(log n), and steps through a large set that is not being changed take O(1) on average. A move gives
/// its entry, whose member is valid until the cursor moves again or is freed. If there is no such entry it gives
/// ZSET_NOT_FOUND, and the cursor stays where it was. So it does for ZSET_ERR_NO_MEMORY.
pub struct zset_cursor(Cursor<Score>);

/// A cursor that is on no entry yet, or NULL without memory. Free it with zset_cursor_free.
#[unsafe(no_mangle)]
pub extern "C" fn zset_cursor_new() -> *mut zset_cursor {
    into_handle(zset_cursor(Cursor::new()), Alloc::default()).unwrap_or(std::ptr::null_mut())
}

/// Makes a cursor that takes its memory from `allocator`, which is copied. Free `*out` with zset_cursor_free.
///
/// Fails with ZSET_ERR_INVALID or ZSET_ERR_NO_MEMORY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_cursor_new_with(
    allocator: *const zset_allocator,
    out: *mut *mut zset_cursor,
) -> zset_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (alloc, out) = unsafe { (Alloc(shared(allocator)?.read()?), output(out)?) };
        out.write(into_handle(zset_cursor(Cursor::with_allocator(alloc.0)), alloc)?);
        Ok(())
    })
}

/// Frees a cursor. NULL does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_cursor_free(cursor: *mut zset_cursor) {
    // SAFETY: the header's contract.
    unsafe { free_handle(cursor, |cursor| cursor.0.alloc()) }
}

/// Makes one move, and gives the entry that the cursor comes to.
///
/// # Safety
/// The header's contract.
unsafe fn go(
    cursor: *mut zset_cursor,
    set: &AnySet,
    entry: *mut zset_entry,
    step: impl for<'a> FnOnce(&'a mut Cursor<Score>, &AnySet) -> crate::Result<Option<(&'a [u8], Score)>>,
) -> Result {
    // SAFETY: the caller's promise.
    unsafe {
        let (member, score) = step(&mut exclusive(cursor)?.0, set)?.ok_or(ZSET_NOT_FOUND)?;
        let score = score.as_float().unwrap_or(f64::NAN);
        give(entry, zset_entry { member: member.as_ptr().cast(), len: member.len(), score })
    }
}

/// Moves to the rank that `find` gives. The arguments that `find` reads may point into the cursor, so the cursor is
/// not changed until it has returned.
///
/// # Safety
/// The header's contract.
unsafe fn seek(
    cursor: *mut zset_cursor,
    set: *const zset,
    entry: *mut zset_entry,
    find: impl FnOnce(&AnySet) -> Result<Option<usize>>,
) -> zset_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        let set = &shared(set)?.0;
        // A NULL cursor is an error even if there is nothing to find.
        shared(cursor)?;
        let rank = find(set)?.ok_or(ZSET_NOT_FOUND)?;
        go(cursor, set, entry, |cursor, set| cursor.seek_rank(set, rank))
    })
}

/// Steps to the next higher entry. A new cursor goes to the lowest.
///
/// Fails with ZSET_ERR_SCORE_TYPE if the cursor was last in a set of another score type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_cursor_next(
    cursor: *mut zset_cursor,
    set: *const zset,
    entry: *mut zset_entry,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { go(cursor, &shared(set)?.0, entry, Cursor::next) })
}

/// Like zset_cursor_next, to the next lower entry. A new cursor goes to the highest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_cursor_prev(
    cursor: *mut zset_cursor,
    set: *const zset,
    entry: *mut zset_entry,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { go(cursor, &shared(set)?.0, entry, Cursor::prev) })
}

/// Goes to a rank: 0 is the lowest, and -1 the highest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_cursor_seek_rank(
    cursor: *mut zset_cursor,
    set: *const zset,
    rank: i64,
    entry: *mut zset_entry,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { zset_cursor_seek(cursor, set, &zset_by_rank(rank, rank, 0), entry) }
}

/// Goes to a member.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_cursor_seek_member(
    cursor: *mut zset_cursor,
    set: *const zset,
    member: *const c_void,
    len: usize,
    entry: *mut zset_entry,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { seek(cursor, set, entry, |set| Ok(set.rank(bytes(member, len)?, Direction::Ascending))) }
}

/// Goes to the lowest entry whose score is at least `score`, or with ZSET_REV to the highest whose score is at most that.
///
/// Fails with ZSET_ERR_NAN. The score is the first field: where that is an `int`, use zset_cursor_seek and zset_by_fields.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_cursor_seek_score(
    cursor: *mut zset_cursor,
    set: *const zset,
    score: f64,
    flags: u32,
    entry: *mut zset_entry,
) -> zset_status {
    let query = match flags {
        0 => zset_by_score(score, f64::INFINITY, 0),
        ZSET_REV => zset_by_score(f64::NEG_INFINITY, score, ZSET_REV),
        _ => return ZSET_ERR_UNKNOWN_FLAGS,
    };
    // SAFETY: the header's contract.
    unsafe { zset_cursor_seek(cursor, set, &query, entry) }
}

/// Goes to the first entry that a query would list. Later steps are not held to the query's range.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_cursor_seek(
    cursor: *mut zset_cursor,
    set: *const zset,
    query: *const zset_query,
    entry: *mut zset_entry,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe { seek(cursor, set, entry, |set| Ok(read_span(set, query)?.first_rank())) }
}

/// Gives the score of the cursor's entry, whatever its type, or ZSET_NOT_FOUND for a new cursor. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_cursor_score(
    cursor: *const zset_cursor,
    score: *mut zset_fields,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (_, found) = shared(cursor)?.0.entry().ok_or(ZSET_NOT_FOUND)?;
        give(score, zset_fields::of(Some(found)))
    })
}
