//! A quick upper bound for the memory of a native sorted set.

use crate::module::host::{Ctx, quirks};

/// The most members that the server keeps in a listpack, and the longest.
pub fn listpack_limits(ctx: &Ctx) -> (usize, usize) {
    let setting = |name, default| ctx.numeric_setting(name).unwrap_or(default);
    (setting(c"zset-max-listpack-entries", 128), setting(c"zset-max-listpack-value", 64))
}

/// The allocator rounds a size up by as much as a quarter.
pub(super) fn native_bytes(ctx: &Ctx, len: usize, member_bytes: usize, longest: usize) -> usize {
    const LISTPACK_ENTRY: usize = 22;
    const HEADERS: usize = 1000;
    // A node, and its place in a hash table that has just grown.
    let skiplist_entry = if quirks::has_compact_skiplist_nodes() { 96 } else { 128 };
    let (most_entries, most_bytes) = listpack_limits(ctx);
    if len <= most_entries && longest <= most_bytes {
        (member_bytes + len * LISTPACK_ENTRY) * 5 / 4
    } else {
        HEADERS + member_bytes * 5 / 4 + len * skiplist_entry
    }
}
