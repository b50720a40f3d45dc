//! Converting between native sorted sets and ours.

use super::footprint::Sample;
use super::room;
use crate::internal::AnySet;
use crate::internal::methods::*;
use crate::module::host::{Ctx, quirks};
use crate::module::keyspace::changes::key_mut::{KeyMut, Notice};
use crate::module::keyspace::keys::key::Key;
use crate::module::keyspace::settings;
use crate::module::keyspace::takeover::earlier_clients;
use crate::module::protocol::refusal::{Outcome, Refusal, refusal};
use crate::{Result, ScoreType};
use std::ffi::CStr;

/// Why a native sorted set cannot hold what one of ours does.
#[derive(Clone, Copy)]
pub enum Obstacle {
    Deadlines,
    Type(ScoreType),
}

pub fn obstacle(set: &AnySet) -> Option<Obstacle> {
    match set.score_type() {
        ScoreType::FLOAT => set.has_deadlines().then_some(Obstacle::Deadlines),
        other => Some(Obstacle::Type(other)),
    }
}

/// Under takeover no plain command can tell, so no `WATCH` fails and no client's cache is dropped.
fn close_converted(key: KeyMut, command: &CStr, was_served: bool) {
    let notice = if was_served { Notice::Silent } else { Notice::Events(&[]) };
    key.close_with(notice, |replication| replication.send(command, &[]));
}

/// Whether a conversion is refused if it could take the server past `maxmemory`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MemoryLimit {
    Respect,
    /// It has been decided already: by a primary, or by a command that needs it.
    Ignore,
}

const NO_ROOM: Refusal = refusal(c"OOM converting this set could take the server past 'maxmemory'");

/// Makes a native sorted set ours, and replicates that. One that is sure to give memory back is never refused.
pub fn adopt(mut key: KeyMut, limit: MemoryLimit) -> Outcome {
    let room_before = room::left(key.ctx());
    let set = settings::empty_set().copy_of(&*key)?;
    // Until the native set is freed, the server counts both, and would evict keys to make up for that.
    let bytes_to_free = match room_before.zip(room::left(key.ctx())) {
        Some((before, now)) if now < 0 => (before.min(0) - now).max(0) as usize,
        _ => 0,
    };
    if limit == MemoryLimit::Respect
        && bytes_to_free > 0
        && bytes_to_free > room::freed_with_native(&key, &set)
    {
        return Err(NO_ROOM);
    }
    key.keeping_ttl_and_usage(|key| key.install_over_native(set, bytes_to_free))?;
    let was_served = settings::is_taken_over(key.name);
    close_converted(key, c"ZS.ADOPT", was_served);
    Ok(())
}

/// The opposite, for a set without an [`obstacle`].
pub fn release(mut key: KeyMut, limit: MemoryLimit) -> Outcome {
    if limit == MemoryLimit::Respect && !key.set().is_some_and(|set| has_room_to_release(&key, set)) {
        return Err(NO_ROOM);
    }
    let was_served = settings::is_taken_over(key.name) || key.is_followed_under_this_name();
    let set = std::mem::replace(key.set_mut().expect("the key is ours"), settings::empty_set());
    let plain = set.cast().expect("the set is plain");
    key.keeping_ttl_and_usage(|key| key.install_native(plain));
    close_converted(key, c"ZS.RELEASE", was_served);
    Ok(())
}

/// Has takeover serve one of our sets under its name, in place of converting it, and replicates that.
pub fn follow(mut key: KeyMut) -> Outcome {
    key.follow()?;
    earlier_clients::note_set_of_ours(key.ctx());
    key.close_with(Notice::Silent, |replication| replication.send(c"ZS.FOLLOW", &[]));
    Ok(())
}

/// Whether releasing our set takes so little time and memory that a plain command may do it.
pub fn is_cheap_to_release(key: &Key) -> bool {
    const MOST_MEMBERS: usize = 128;
    const MOST_BYTES: usize = 64 << 10;
    let is_small = |set: &AnySet| {
        let member_bytes = || set.iter().map(|(member, _)| member.len()).sum::<usize>();
        set.len() <= MOST_MEMBERS && set.memory_usage() <= 2 * MOST_BYTES && member_bytes() <= MOST_BYTES
    };
    key.set().is_some_and(|set| obstacle(set).is_none() && is_small(set) && has_room_to_release(key, set))
}

/// The most members that the server keeps in a listpack, and the longest.
pub fn listpack_limits(ctx: &Ctx) -> (usize, usize) {
    let setting = |name, default| ctx.numeric_setting(name).unwrap_or(default);
    (setting(c"zset-max-listpack-entries", 128), setting(c"zset-max-listpack-value", 64))
}

/// What a sorted set would take in either form.
#[derive(Default)]
pub struct Estimate {
    /// It errs on the high side, as it decides whether there is room.
    pub native_bytes: usize,
    pub our_bytes: usize,
    /// Those of the members alone.
    pub member_bytes: usize,
    /// Whether the scores could all be places from `GEOADD`.
    pub may_be_geo: bool,
}

/// For the set that the sample is of.
pub fn estimate(ctx: &Ctx, sample: &Sample) -> Result<Estimate> {
    let totals = &sample.totals;
    Ok(Estimate {
        native_bytes: native_bytes(ctx, totals.len, totals.member_bytes, totals.longest),
        our_bytes: sample.requested_as_ours()?,
        member_bytes: totals.member_bytes,
        may_be_geo: totals.may_be_geo,
    })
}

/// The allocator rounds a size up by as much as a quarter.
fn native_bytes(ctx: &Ctx, len: usize, member_bytes: usize, longest: usize) -> usize {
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

/// Whether releasing our set would leave the server within `maxmemory`.
fn has_room_to_release(key: &Key, set: &AnySet) -> bool {
    room::left(key.ctx()).is_none_or(|room| {
        let (mut member_bytes, mut longest) = (0, 0);
        set.for_each(|member, _| {
            (member_bytes, longest) = (member_bytes + member.len(), longest.max(member.len()))
        });
        native_bytes(key.ctx(), set.len(), member_bytes, longest) as i64 <= room
    })
}
