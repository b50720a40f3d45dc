//! Sets that come under a name without one of our commands: renamed, moved, copied, restored or loaded.
//!
//! Subscribing to keyspace events slows the server's own commands, so it starts with the first deadline or the
//! first client that waits for a due job.

use super::{STATE, selected_db};
use crate::internal::AnySet;
use crate::internal::methods::*;
use crate::module::host::{Ctx, EventClass, Flags, KeyspaceListener, Owned, Str, quirks};
use crate::module::keyspace::blocking::waiters;
use crate::module::keyspace::clock;
use crate::module::keyspace::deadlines::schedule::{self, Deadlines};
use crate::module::keyspace::deadlines::{self, TICK_MS};
use crate::module::keyspace::keys::all_sets;
use crate::module::keyspace::keys::key::{Key, Mode};
use crate::module::keyspace::keys::owner::Keys;
use crate::module::keyspace::place::Place;
use std::ffi::c_int;
use std::mem;

/// A set with deadlines that has been read from an RDB.
struct Decoded {
    db: c_int,
    name: Owned,
    next_deadline: u64,
}

pub(super) struct Arrivals {
    is_subscribed_to_loading: bool,
    is_subscribed_to_commands: bool,
    is_loading_aof: bool,
    /// The set that was read last. It is noted here until the event `loaded`, since the server may yet drop it, and
    /// may be loading it into a database that we cannot open.
    decoded: Option<Decoded>,
}

impl Arrivals {
    pub(super) const fn new() -> Self {
        Self {
            is_subscribed_to_loading: false,
            is_subscribed_to_commands: false,
            is_loading_aof: false,
            decoded: None,
        }
    }
}

#[inline]
pub fn follows_commands() -> bool {
    STATE.arrivals.borrow().is_subscribed_to_commands
}

#[inline]
pub fn subscribe(ctx: &Ctx) {
    if !follows_commands() {
        start_following(ctx);
    }
}

fn start_following(ctx: &Ctx) {
    let was_subscribed_to_loading =
        mem::replace(&mut STATE.arrivals.borrow_mut().is_subscribed_to_loading, true);
    if !was_subscribed_to_loading {
        ctx.subscribe_to_keyspace::<Listener>(EventClass::Loaded);
    }
    // The commands of an AOF could not be kept in their database: see `selected_db`.
    if quirks::leaves_client_in_database_of_event() && Flags::of_server().is_loading() {
        return;
    }
    STATE.arrivals.borrow_mut().is_subscribed_to_commands = true;
    ctx.subscribe_to_keyspace::<Listener>(EventClass::Generic);
}

pub fn note_start_of_loading(is_aof: bool) {
    STATE.arrivals.borrow_mut().is_loading_aof = is_aof;
}

/// Starts following commands, if that had to wait. An AOF's commands may have brought sets under other names.
pub fn catch_up_after_loading(ctx: &Ctx) {
    let was_aof = mem::take(&mut STATE.arrivals.borrow_mut().is_loading_aof);
    let has_waited = STATE.arrivals.borrow().is_subscribed_to_loading && !follows_commands();
    if has_waited {
        start_following(ctx);
        if was_aof {
            all_sets::for_each(ctx, AnySet::has_deadlines, arrived);
        }
    }
}

/// Starts what deadlines need, unless it runs already: the events, the clock's filter and background expiry.
pub fn expect_deadlines(ctx: &Ctx) {
    subscribe(ctx);
    clock::prepare(ctx);
    if !deadlines::timer().is_set(ctx) {
        deadlines::timer().run_by(ctx, clock::latest() + TICK_MS);
    }
}

pub fn note_decoded(ctx: &Ctx, place: Place, next_deadline: u64) {
    expect_deadlines(ctx);
    STATE.arrivals.borrow_mut().decoded =
        Some(Decoded { db: place.db, name: Owned::new(place.name), next_deadline });
}

struct Listener;

impl KeyspaceListener for Listener {
    fn on_event(ctx: &Ctx, event: &[u8], name: &Str) {
        match event {
            b"rename_to" | b"restore" => arrived(&Keys::new(ctx), name),
            b"move_from" => moving(ctx, name),
            b"move_to" | b"copy_to" => {
                arrived(&Keys::new(ctx), name);
                selected_db::restore_client_db(ctx);
            }
            b"loaded" => loaded(name),
            _ => {}
        }
    }
}

fn arrived(keys: &Keys, name: &Str) {
    STATE.arrivals.borrow_mut().decoded = None;
    let (ctx, key) = (keys.ctx, Key::inspect(keys, name));
    let Some((value, set)) = key.value().zip(key.set()) else { return };
    if set.has_deadlines() {
        expect_deadlines(ctx);
        schedule::attach_local(key.place(), value.address());
        schedule::update(key.place(), set);
    }
    waiters::note_jobs(ctx, key.place(), set);
}

fn moving(ctx: &Ctx, name: &Str) {
    // The key is gone, so only opening it for writing gives a handle.
    selected_db::note_client_db(Key::open(&Keys::new(ctx), name, Mode::Quiet).place().db);
}

/// One of our sets has been copied from this database, and the event in the destination comes next.
pub fn copied_from(db: c_int) {
    if follows_commands() {
        selected_db::note_client_db(db);
    }
}

fn loaded(name: &Str) {
    let decoded = STATE.arrivals.borrow_mut().decoded.take();
    if let Some(decoded) = decoded.filter(|decoded| decoded.name.bytes() == name.bytes()) {
        schedule::set_due_time(
            Place { db: decoded.db, name: name.bytes() },
            Deadlines::All,
            decoded.next_deadline,
        );
    }
}
