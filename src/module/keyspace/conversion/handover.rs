//! The handover: how takeover makes new keys while there are [`earlier_clients`].
//!
//! An unprefixed command then makes a native set, with which the server wakes its own waiters. If the key is still there
//! afterwards, nobody waits for it, and it is adopted: by a timer, or by the first `ZS.` command that needs it.

use super::STATE;
use super::convert::{self, MemoryLimit};
use crate::module::host::{Ctx, Flag, Owned, Str, wall_clock};
use crate::module::keyspace::blocking::waiters;
use crate::module::keyspace::changes::key_mut::KeyMut;
use crate::module::keyspace::keys::key::{Key, Kind, Mode};
use crate::module::keyspace::keys::owner::Keys;
use crate::module::keyspace::place::Place;
use crate::module::keyspace::rules::{self, Actor};
use crate::module::keyspace::settings;
use crate::module::keyspace::takeover::earlier_clients;
use crate::module::protocol::refusal::Outcome;
use std::collections::BTreeSet;
use std::ffi::c_int;
use std::mem;
use std::ops::Bound;
use std::time::{Duration, Instant};

const RETRY_MS: u64 = 20;
/// Other clients get their turn after this long.
const LONGEST_TURN: Duration = Duration::from_millis(2);

/// A database and a name.
type Entry = (c_int, Box<[u8]>);

pub(super) struct Handover {
    to_adopt: BTreeSet<Entry>,
    /// An earlier client can stay for ever, while keys come and go. So for each name that is added, two are checked in
    /// turn, and dropped if their keys have gone. That keeps the names in proportion to the keys.
    checks_owed: usize,
    last_checked: Option<Entry>,
}

impl Handover {
    pub(super) const fn new() -> Self {
        Self { to_adopt: BTreeSet::new(), checks_owed: 0, last_checked: None }
    }
}

/// Has the key adopted soon, if it is a native sorted set then. It exists, or is open for writing.
pub fn adopt_later(key: &Key) {
    let mut handover = STATE.handover.borrow_mut();
    if handover.to_adopt.insert(entry_for(key)) {
        handover.checks_owed += 2;
    }
    STATE.handover_timer.run_by(key.ctx(), 0);
}

#[inline]
pub fn has_keys() -> bool {
    !STATE.handover.borrow().to_adopt.is_empty()
}

fn entry_for(key: &Key) -> Entry {
    let place = key.place();
    (place.db, place.name.into())
}

pub fn swap(first: c_int, second: c_int) {
    let other = |db| {
        if db == first {
            second
        } else if db == second {
            first
        } else {
            db
        }
    };
    let to_adopt = &mut STATE.handover.borrow_mut().to_adopt;
    *to_adopt = mem::take(to_adopt).into_iter().map(|(db, name)| (other(db), name)).collect();
}

pub fn is_to_be_adopted(key: &Key) -> bool {
    has_keys()
        && key.kind() == Kind::NativeSorted
        && STATE.handover.borrow().to_adopt.contains(&entry_for(key))
}

/// Gives the key back, adopted if it was about to be.
pub fn adopt_now(key: Key, actor: Actor) -> Outcome<Key> {
    let (keys, ctx, name) = (key.keys, key.ctx(), key.name);
    let may_adopt = || !ctx.has(Flag::Replica) && !ctx.must_obey() && rules::may_change(ctx, actor, name);
    if !is_to_be_adopted(&key) || !may_adopt() {
        return Ok(key);
    }
    STATE.handover.borrow_mut().to_adopt.remove(&entry_for(&key));
    drop(key);
    convert::adopt(KeyMut::open_quietly(keys, name), MemoryLimit::Ignore)?;
    // The server wakes nobody until these end.
    if ctx.flags().is_in_transaction_or_script() {
        earlier_clients::note_set_of_ours(ctx);
    }
    Ok(Key::open(keys, name, Mode::Quiet))
}

pub(super) fn adopt_all(ctx: &Ctx) {
    if ctx.has(Flag::Replica) || !settings::takes_new_keys() {
        STATE.handover.borrow_mut().to_adopt.clear();
        return;
    }
    if !rules::may_change_any(ctx, Actor::Timer) {
        return STATE.handover_timer.run_by(ctx, wall_clock() + RETRY_MS);
    }
    let keys = Keys::new(ctx);
    if earlier_clients::have_commands_queued(ctx) {
        prune(&keys);
        return STATE.handover_timer.run_by(ctx, wall_clock() + RETRY_MS);
    }
    STATE.handover.borrow_mut().checks_owed = 0;
    let (end, next) = (Instant::now() + LONGEST_TURN, || STATE.handover.borrow_mut().to_adopt.pop_first());
    while let Some((db, name)) = next() {
        adopt_one(&keys, db, &Owned::new(&name));
        if Instant::now() >= end {
            return STATE.handover_timer.run_by(ctx, 0);
        }
    }
}

fn adopt_one(keys: &Keys, db: c_int, name: &Str) {
    let ctx = keys.ctx;
    ctx.select_db(db);
    if settings::is_taken_over(name) && rules::may_change(ctx, Actor::Timer, name) {
        let key = KeyMut::open_quietly(keys, name);
        // A set for which there is no room stays native, which works as well.
        if key.kind() == Kind::NativeSorted && convert::adopt(key, MemoryLimit::Respect).is_ok() {
            waiters::serve_from_timer(ctx, Place { db, name: name.bytes() });
        }
    }
}

/// Drops some of the names whose keys have gone.
fn prune(keys: &Keys) {
    let checks = mem::take(&mut STATE.handover.borrow_mut().checks_owed);
    for _ in 0..checks {
        let Some(entry) = next_to_check() else { continue };
        let (db, name) = &entry;
        keys.ctx.select_db(*db);
        if Key::inspect(keys, &Owned::new(name)).kind() != Kind::NativeSorted {
            STATE.handover.borrow_mut().to_adopt.remove(&entry);
        }
    }
}

/// After the last name this gives none, which starts the next round.
fn next_to_check() -> Option<Entry> {
    let mut handover = STATE.handover.borrow_mut();
    let from = handover.last_checked.as_ref().map_or(Bound::Unbounded, Bound::Excluded);
    handover.last_checked = handover.to_adopt.range::<Entry, _>((from, Bound::Unbounded)).next().cloned();
    handover.last_checked.clone()
}
