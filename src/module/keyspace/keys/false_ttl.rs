//! Asking the server how it would treat a TTL now, where its API has no function for the question.
//!
//! Each question lends the key a TTL and takes it back. Redis 7.0 and replicas are never asked.

use super::key::{Key, Mode};
use super::owner::Keys;
use crate::module::host::{Flag, Str, api};
use std::ffi::c_int;

fn keeping_ttl<T>(key: &Key, ask: impl FnOnce() -> T) -> T {
    let expires_at = (api().GetAbsExpire)(key.raw());
    let answer = ask();
    (api().SetAbsExpire)(key.raw(), expires_at);
    answer
}

/// The time against which the server checks TTLs.
pub fn servers_now(keys: &Keys, name: &Str) -> Option<u64> {
    const LIFE_MS: i64 = 1 << 32;
    // A writable replica would take the key for one of its own from then on, and delete it when its TTL passes.
    if keys.ctx.has(Flag::Replica) {
        return None;
    }
    let key = Key::open(keys, name, Mode::Quiet);
    key.set()?;
    keeping_ttl(&key, || {
        (api().SetExpire)(key.raw(), LIFE_MS);
        u64::try_from((api().GetAbsExpire)(key.raw()) - LIFE_MS).ok()
    })
}

/// Whether the key would look missing to this caller if its TTL had passed.
pub fn would_expire(keys: &Keys, name: &Str) -> bool {
    const LONG_AGO: i64 = 1;
    let key = Key::open(keys, name, Mode::Quiet);
    key.set().is_none()
        || keeping_ttl(&key, || {
            (api().SetAbsExpire)(key.raw(), LONG_AGO);
            // The first handle has to stay, to take the TTL back. This mode deletes nothing, and no value is read.
            let Some(second) = (api().OpenKey)(keys.ctx, name, Mode::Inspect as c_int) else { return true };
            // SAFETY: the handle is ours, and is not used again.
            unsafe { (api().CloseKey)(second) };
            false
        })
}
