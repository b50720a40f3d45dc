//! The C API: each function checks its pointers, calls the set and maps the error.
//!
//! The doc comments here become `include/zset.h`, which is the reference for C. `zset.h.in` orders them.
//!
//! # Safety
//! Every function shares the contract at the top of that header: a pointer is NULL or valid for its type and
//! length, a handle is live, and a set that is being written is used by no other call.
#![allow(non_camel_case_types, clippy::missing_safety_doc)]

mod algebra;
mod batches;
mod board;
mod boundary;
mod conditional;
mod cursor;
mod dump;
mod expiry;
#[cfg(any(target_os = "linux", target_vendor = "apple", target_os = "freebsd"))]
mod files;
mod geo;
mod lifecycle;
mod list;
mod members;
mod options;
mod paging;
mod query;
mod range;
mod typed;

use crate::internal::{AnyList, AnySet};
use std::ffi::c_char;

/// A sorted set: unique byte strings, ordered by score and then by their bytes.
///
/// Any number of threads may call functions that take a `const zset *` on one set. A function that takes a
/// `zset *` needs the set to itself. A set made from others has the first one's type, options and allocator. Making
/// one is the only way in which a `const` call uses that allocator.
pub struct zset(AnySet);

/// Results copied out of a set. The caller owns it, and uses it from one thread at a time.
///
/// Each call that fills a list replaces its contents, and leaves it empty on failure. It keeps its memory, so a
/// reused list stops allocating. A member taken from a list may be passed to any call, also one that refills
/// that list.
pub struct zset_list(AnyList);

/// A member and its score. In results, `member[len]` is 0, and the member may hold zero bytes too.
///
/// From a set whose scores a double cannot carry, `score` is NaN: ask zset_list_score or zset_cursor_score.
#[repr(C)]
pub struct zset_entry {
    pub member: *const c_char,
    pub len: usize,
    pub score: f64,
}

/// The longest member, in bytes.
pub const ZSET_MAX_MEMBER_LEN: u32 = 536870912;
/// The most members that a set holds.
pub const ZSET_MAX_MEMBERS: u32 = 4294967295;

const _: () = assert!(
    ZSET_MAX_MEMBER_LEN as usize == crate::MAX_MEMBER_LEN && ZSET_MAX_MEMBERS as usize == crate::MAX_MEMBERS
);
