//! Asking the server how it would treat a TTL now, where its API has no function for the question.
//!
//! Each question lends the key a TTL and takes it back. The server may then move the key's header, so no other
//! handle may be open on it. Redis 7.0 and replicas are never asked.

use super::key::{Key, Kind, Mode};
use crate::module::host::{Ctx, Flag, Str, api};

/// The time against which the server checks TTLs.
pub fn servers_now(ctx: &Ctx, name: &Str) -> Option<u64> {
    const LIFE_MS: i64 = 1 << 32;
    // A writable replica would take the key for one of its own from then on, and delete it when its TTL passes.
    if ctx.has(Flag::Replica) {
        return None;
    }
    let mut key = Key::open(ctx, name, Mode::Quiet);
    key.set()?;
    key.keeping_ttl(|key| {
        (api().SetExpire)(key.raw(), LIFE_MS);
        u64::try_from((api().GetAbsExpire)(key.raw()) - LIFE_MS).ok()
    })
}

/// Whether the key would look missing to this caller if its TTL had passed.
pub fn would_expire(ctx: &Ctx, name: &Str) -> bool {
    const LONG_AGO: i64 = 1;
    let mut key = Key::open(ctx, name, Mode::Quiet);
    key.set().is_none()
        || key.keeping_ttl(|key| {
            (api().SetAbsExpire)(key.raw(), LONG_AGO);
            Key::open(ctx, name, Mode::Inspect).kind() == Kind::Missing
        })
}
