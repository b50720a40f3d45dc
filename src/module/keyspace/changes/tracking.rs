//! Sparing a tracking client the invalidations for its own writes, also when we run a native command to make them.
//!
//! For `CLIENT TRACKING … BCAST NOLOOP`, the server notes which client last changed a key, and tells all the others. A
//! command that we run has a client of its own. So we signal the key once more in the caller's name. That fails a
//! `WATCH`, so it is done only if the command has surely changed the key. If we miss a change, the caller is merely
//! told of it.

use super::STATE;
use crate::internal::Input;
use crate::internal::methods::*;
use crate::module::host::{Ctx, Reply, Str};
use crate::module::keyspace::keys::key::{Key, Kind, Mode};
use crate::module::keyspace::keys::owner::Keys;
use std::hash::{DefaultHasher, Hash, Hasher};

pub fn expect_noloop_clients() {
    STATE.may_have_noloop_clients.replace(true);
}

#[inline]
pub fn concerns_caller(ctx: &Ctx) -> bool {
    *STATE.may_have_noloop_clients.borrow() && ctx.connection().is_some_and(|client| client.is_tracking())
}

/// Makes the caller the last client that has changed the key.
pub fn claim(keys: &Keys, name: &Str) {
    Key::open(keys, name, Mode::Quiet).close_as_modified();
}

/// Runs `write`, which runs a command with these arguments that may change the key, and claims any change.
pub fn write_for_caller(
    keys: &Keys,
    name: &Str,
    args: &[&Str],
    write: impl FnOnce() -> Option<Reply>,
) -> Option<Reply> {
    if !concerns_caller(keys.ctx) {
        return write();
    }
    let before = fingerprint(keys, name, args);
    let reply = write()?;
    // An integer counts what was added, removed or stored.
    if reply.integer() > 0 || fingerprint(keys, name, args) != before {
        claim(keys, name);
    }
    Some(reply)
}

/// Covers what else a command can change: whether the key exists, the size of its native sorted set, and the scores of
/// members that are among the arguments.
fn fingerprint(keys: &Keys, name: &Str, args: &[&Str]) -> u64 {
    let (key, mut hasher) = (Key::open(keys, name, Mode::unnoticed_reading(keys.ctx)), DefaultHasher::new());
    (key.kind() == Kind::Missing).hash(&mut hasher);
    if key.kind() == Kind::NativeSorted {
        Input::len(&key).hash(&mut hasher);
        for arg in args {
            key.score(arg).and_then(|score| score.as_float()).map(f64::to_bits).hash(&mut hasher);
        }
    }
    hasher.finish()
}
