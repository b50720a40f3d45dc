//! Sets that come under a name without one of our commands: renamed, moved, copied, restored or loaded.
//!
//! Subscribing to keyspace events slows the server's own commands, so it starts with the first deadline or the
//! first client that waits for a due job.

use super::selected_db;
use crate::internal::AnySet;
use crate::internal::methods::*;
use crate::module::host::{Ctx, Flags, Locked, Owned, Str, Text, api, guarded};
use crate::module::keyspace::blocking::waiters;
use crate::module::keyspace::clock;
use crate::module::keyspace::deadlines::schedule::{self, Place, TICK_MS, TIMER, Whose};
use crate::module::keyspace::keys::all_sets;
use crate::module::keyspace::keys::key::{Key, Mode};
use crate::module::keyspace::keys::owner::Keys;
use std::ffi::c_int;

pub const GENERIC_EVENT: c_int = 1 << 2;
const LOADED_EVENT: c_int = 1 << 12;

struct Decoded {
    db: c_int,
    name: Owned,
    next_deadline: u64,
}

static FOLLOWS_LOADING: Locked<bool> = Locked::new(false);
static FOLLOWS_COMMANDS: Locked<bool> = Locked::new(false);
/// The last set with deadlines that was read from an RDB. The server may yet drop it, and if it keeps it, it may be
/// in a database that cannot be opened.
static DECODED: Locked<Option<Decoded>> = Locked::new(None);

#[inline]
pub fn follows_commands() -> bool {
    *FOLLOWS_COMMANDS.borrow()
}

#[inline]
pub fn subscribe(ctx: &Ctx) {
    if !follows_commands() {
        start_following(ctx);
    }
}

fn start_following(ctx: &Ctx) {
    if !FOLLOWS_LOADING.replace(true) {
        (api().SubscribeToKeyspaceEvents)(ctx, LOADED_EVENT, on_event);
    }
    if selected_db::has_fault() && Flags::of_server().is_loading() {
        return;
    }
    FOLLOWS_COMMANDS.replace(true);
    (api().SubscribeToKeyspaceEvents)(ctx, GENERIC_EVENT, on_event);
}

/// Starts following commands, if that had to wait. An AOF's commands may have brought sets under other names.
pub fn catch_up_after_loading(ctx: &Ctx, was_aof: bool) {
    if *FOLLOWS_LOADING.borrow() && !follows_commands() {
        start_following(ctx);
        if was_aof {
            all_sets::for_each(ctx, AnySet::has_deadlines, arrived);
        }
    }
}

/// Starts all that deadlines need, unless it runs already.
pub fn expect_deadlines(ctx: &Ctx) {
    subscribe(ctx);
    clock::prepare(ctx);
    if !TIMER.is_set() {
        TIMER.run_by(ctx, clock::latest() + TICK_MS);
    }
}

pub fn note_decoded(ctx: &Ctx, place: Place, next_deadline: u64) {
    expect_deadlines(ctx);
    DECODED.replace(Some(Decoded { db: place.db, name: Owned::new(place.name), next_deadline }));
}

extern "C" fn on_event(ctx: &Ctx, _class: c_int, event: Text, name: &Str) -> c_int {
    match event.bytes() {
        b"rename_to" | b"restore" => guarded(|| arrived(&Keys::new(ctx), name)),
        b"move_from" => guarded(|| moving(ctx, name)),
        b"move_to" | b"copy_to" => guarded(|| {
            arrived(&Keys::new(ctx), name);
            selected_db::go_home(ctx);
        }),
        b"loaded" => guarded(|| loaded(name)),
        _ => None,
    };
    0
}

fn arrived(keys: &Keys, name: &Str) {
    DECODED.take();
    let (ctx, key) = (keys.ctx, Key::inspect(keys, name));
    let Some(set) = key.set() else { return };
    if set.has_deadlines() {
        expect_deadlines(ctx);
        schedule::arrive(key.place(), set);
        schedule::update(key.place(), set);
    }
    waiters::note_jobs(ctx, key.place(), set);
}

fn moving(ctx: &Ctx, name: &Str) {
    // The key is gone, so only opening it for writing gives a handle.
    selected_db::note_home(Key::open(&Keys::new(ctx), name, Mode::Quiet).place().db);
}

/// One of our sets has been copied from this database, and the event in the destination comes next.
pub fn copied_from(db: c_int) {
    if follows_commands() {
        selected_db::note_home(db);
    }
}

fn loaded(name: &Str) {
    if let Some(decoded) = DECODED.take().filter(|decoded| decoded.name.bytes() == name.bytes()) {
        schedule::schedule(Place { db: decoded.db, name: name.bytes() }, Whose::All, decoded.next_deadline);
    }
}
