//! Removing expired members that no command asks for.
//!
//! It works in slices, with a pause for clients between them. The longer it has been behind, the longer a slice
//! gets, so that it catches up with writers without holding anyone for long.

use super::{removal, stale_names};
use crate::module::host::{Ctx, Flags, Str, guarded, wall_clock};
use crate::module::keyspace::changes::key_mut::KeyMut;
use crate::module::keyspace::clock;
use crate::module::keyspace::deadlines::expired::{Expired, last_passed};
use crate::module::keyspace::deadlines::progress::Progress;
use crate::module::keyspace::deadlines::schedule::{self, Deadlines};
use crate::module::keyspace::deadlines::{self, TICK_MS};
use crate::module::keyspace::keys::key::{Key, Mode};
use crate::module::keyspace::keys::owner::Keys;
use crate::module::keyspace::place::Place;
use crate::module::keyspace::rules::{self, Actor};
use std::time::{Duration, Instant};

const FIRST_SLICE: Duration = Duration::from_millis(1);
const LONGEST_SLICE: Duration = Duration::from_millis(10);
/// A slice grows by this fraction of the time spent behind.
const GROWTH: u32 = 32;
const PAUSE_MS: u64 = 2;
/// The most members that one key loses before the others have their turn.
const TURN: usize = 1000;
/// When to look again at a key that had to be left alone.
const RETRY_MS: u64 = 200;

pub fn run(ctx: &Ctx) {
    let mut progress = Progress::load();
    let start = Instant::now();
    let behind_since = progress.behind_since.unwrap_or(start);
    let slice = (FIRST_SLICE + (start - behind_since) / GROWTH).min(LONGEST_SLICE);
    let is_behind = guarded(|| work_until(ctx, start + slice)) == Some(true);
    progress.behind_since = is_behind.then_some(behind_since);
    if !is_behind && !Flags::of_server().is_loading() {
        guarded(|| stale_names::drop_some(ctx, &mut progress));
    }
    progress.save();
    if !schedule::is_empty() {
        deadlines::timer().run_by(ctx, wall_clock() + if is_behind { PAUSE_MS } else { TICK_MS });
    }
}

/// Says whether it stopped with work left.
fn work_until(ctx: &Ctx, end: Instant) -> bool {
    let Some(deadlines) = rules::enforced_deadlines(ctx) else { return false };
    schedule::prune(deadlines == Deadlines::All);
    let until = last_passed(clock::latest());
    while let Some((db, name)) = schedule::first_due(deadlines, until) {
        if !rules::may_change_any(ctx, Actor::Timer) {
            return false;
        }
        if Instant::now() >= end {
            return true;
        }
        ctx.select_db(db);
        take_turn(ctx, &name, Expired { place: Place { db, name: name.bytes() }, deadlines, until });
    }
    false
}

fn take_turn(ctx: &Ctx, name: &Str, expired: Expired) {
    let Expired { place, deadlines, until } = expired;
    let keys = &Keys::new(ctx);
    // A replica must not open for writing a key whose TTL has passed: that deletes it.
    let is_off_limits = || deadlines == Deadlines::Local && Key::inspect(keys, name).set().is_none();
    if !rules::may_change(ctx, Actor::Timer, name) || is_off_limits() {
        if !stale_names::drop_if_gone(keys, place.db, name) {
            schedule::set_due_time(place, deadlines, until + RETRY_MS);
        }
        return;
    }
    removal::purge(KeyMut::open_quietly(keys, name), expired, TURN);
    match Key::open(keys, name, Mode::Quiet).set() {
        None => _ = schedule::forget(place),
        Some(set) if expired.is_empty(set) => schedule::update(place, set),
        // Behind the other keys that are due.
        Some(_) => schedule::set_due_time(place, deadlines, until),
    }
}
