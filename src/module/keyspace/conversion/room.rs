//! Whether a conversion fits in `maxmemory`.

use super::native_size::native_bytes;
use crate::internal::methods::*;
use crate::internal::{AnySet, Input};
use crate::module::host::{Ctx, Flag};
use crate::module::keyspace::keys::key::Key;

/// How many more bytes the server can take before it evicts keys or refuses writes. It is negative on a server that is
/// over its limit, and `None` on one without a limit.
pub fn left(ctx: &Ctx) -> Option<i64> {
    ctx.has(Flag::HasMemoryLimit).then(|| {
        let [used, uncounted, limit] =
            ctx.info(c"memory", [c"used_memory", c"mem_not_counted_for_evict", c"maxmemory"]);
        limit as i64 - used as i64 + uncounted as i64
    })
}

/// The least that freeing a native set gives back. `copy` has its members.
pub fn freed_with_native(key: &Key, copy: &AnySet) -> usize {
    /// Beside its member, an entry of a listpack takes at least this much, and one of any other encoding more.
    const LEAST_BYTES_AN_ENTRY: usize = 4;
    /// `MEMORY USAGE` includes the key, which stays, and Redis 8.8 counts about 19 bytes too many for each entry.
    const KEY_BYTES: usize = 64;
    const MOST_OVERCOUNTED_BYTES_AN_ENTRY: usize = 24;

    let (len, name) = (Input::len(key), key.name.bytes());
    let mut least = len * LEAST_BYTES_AN_ENTRY;
    copy.for_each(|member, _| least += member.len());
    // This command deletes no key, not even one that has expired.
    let reply =
        key.ctx().ask(c"MEMORY", &[b"USAGE", name, b"SAMPLES", b"0"]).filter(|reply| !reply.is_error());
    let reported = reply.map_or(0, |reply| reply.integer().max(0) as usize);
    least.max(reported.saturating_sub(KEY_BYTES + name.len() + len * MOST_OVERCOUNTED_BYTES_AN_ENTRY))
}

/// Whether releasing our set would leave the server within `maxmemory`.
pub fn allows_release(key: &Key, set: &AnySet) -> bool {
    left(key.ctx()).is_none_or(|room| {
        let (mut member_bytes, mut longest) = (0, 0);
        set.for_each(|member, _| {
            (member_bytes, longest) = (member_bytes + member.len(), longest.max(member.len()))
        });
        native_bytes(key.ctx(), set.len(), member_bytes, longest) as i64 <= room
    })
}
