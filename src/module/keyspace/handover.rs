//! New keys while there are [`earlier_clients`].
//!
//! A plain command then makes a native set, with which the server wakes its own waiters. If the key is still there
//! afterwards, nobody waits for it, and it is adopted: by a timer, or by the first `ZS.` command that needs it.

use super::change::KeyMut;
use super::key::{Key, Kind, Mode};
use super::notes::Place;
use super::owner::Keys;
use super::rules::{self, Actor};
use super::served::native_waiters;
use super::{conversion, earlier_clients, settings, waiters};
use crate::Result;
use crate::module::host::{Ctx, Flag, Locked, Owned, Timer, api, wall_clock};
use std::collections::BTreeSet;
use std::ffi::c_int;

/// Further keys stay native, which works as well.
const MOST_KEYS: usize = 10_000;
const RETRY_MS: u64 = 20;

/// By database and name.
static TO_ADOPT: Locked<BTreeSet<(c_int, Box<[u8]>)>> = Locked::new(BTreeSet::new());
static TIMER: Timer = Timer::new();

pub(super) fn start() {
    TIMER.assign(adopt_all);
    earlier_clients::WAKE_TIMER.assign(earlier_clients::wake);
    native_waiters::WAKE_TIMER.assign(earlier_clients::wake_all_native_waiters);
}

/// Has the key adopted soon, if it is a native sorted set then. It exists, or is open for writing.
pub fn adopt_later(key: &Key) {
    let mut keys = TO_ADOPT.borrow_mut();
    if keys.len() < MOST_KEYS {
        keys.insert(entry_for(key));
    }
    TIMER.run_by(key.ctx(), 0);
}

#[inline]
pub fn has_keys() -> bool {
    !TO_ADOPT.borrow().is_empty()
}

fn entry_for(key: &Key) -> (c_int, Box<[u8]>) {
    let place = key.place();
    (place.db, place.name.into())
}

pub fn is_to_be_adopted(key: &Key) -> bool {
    has_keys() && key.kind() == Kind::NativeSorted && TO_ADOPT.borrow().contains(&entry_for(key))
}

/// Gives the key back, adopted if it was about to be.
pub fn adopt_now(key: Key, actor: Actor) -> Result<Key> {
    let (keys, ctx, name) = (key.keys, key.ctx(), key.name);
    let may_adopt = || !ctx.has(Flag::Replica) && !ctx.must_obey() && rules::may_change(ctx, actor, name);
    if !is_to_be_adopted(&key) || !may_adopt() {
        return Ok(key);
    }
    TO_ADOPT.borrow_mut().remove(&entry_for(&key));
    drop(key);
    conversion::adopt(KeyMut::open_quietly(keys, name))?;
    // The server wakes nobody until these end.
    if ctx.flags().is_in_transaction_or_script() {
        earlier_clients::note_set_of_ours(ctx);
    }
    Ok(Key::open(keys, name, Mode::Quiet))
}

fn adopt_all(ctx: &Ctx) {
    if ctx.has(Flag::Replica) || !settings::takes_new_keys() {
        TO_ADOPT.take();
        return;
    }
    if !rules::may_change_any(ctx, Actor::Timer) || earlier_clients::have_commands_queued(ctx) {
        return TIMER.run_by(ctx, wall_clock() + RETRY_MS);
    }
    let keys = Keys::new(ctx);
    for (db, name) in TO_ADOPT.take() {
        let name = Owned::new(&name);
        (api().SelectDb)(ctx, db);
        if !settings::is_taken_over(&name) || !rules::may_change(ctx, Actor::Timer, &name) {
            continue;
        }
        let key = KeyMut::open_quietly(&keys, &name);
        if key.kind() == Kind::NativeSorted && conversion::adopt(key).is_ok() {
            waiters::serve_from_timer(ctx, Place { db, name: name.bytes() });
        }
    }
}
