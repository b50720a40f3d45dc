//! Sets that come under a name without one of our commands: renamed, moved, copied, restored or loaded.
//!
//! Subscribing to keyspace events slows the server's own commands, so it starts with the first deadline or the
//! first client that waits for a due job.

use super::key::{Key, Mode};
use super::notes::{self, Place, TICK_MS, TIMER, Whose};
use super::{clock, waiters};
use crate::module::host::{Ctx, Locked, Owned, Str, Text, api, guarded};
use std::ffi::c_int;

pub const GENERIC_EVENT: c_int = 1 << 2;
const LOADED_EVENT: c_int = 1 << 12;

struct Decoded {
    db: c_int,
    name: Owned,
    next_deadline: u64,
}

static SUBSCRIBED: Locked<bool> = Locked::new(false);
/// The last set with deadlines that was read from an RDB. The server may yet drop it, and if it keeps it, it may be
/// in a database that cannot be opened.
static DECODED: Locked<Option<Decoded>> = Locked::new(None);
/// The database of the client that is running `MOVE`, between that command's two events.
static MOVING_FROM: Locked<Option<c_int>> = Locked::new(None);

pub fn subscribe(ctx: &Ctx) {
    if !SUBSCRIBED.replace(true) {
        (api().SubscribeToKeyspaceEvents)(ctx, GENERIC_EVENT | LOADED_EVENT, on_event);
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
        b"rename_to" | b"copy_to" | b"restore" => guarded(|| arrived(ctx, name)),
        b"move_from" => guarded(|| moving(ctx, name)),
        b"move_to" => guarded(|| moved(ctx, name)),
        b"loaded" => guarded(|| loaded(name)),
        _ => None,
    };
    0
}

fn arrived(ctx: &Ctx, name: &Str) {
    DECODED.take();
    let key = Key::inspect(ctx, name);
    let Some(set) = key.set() else { return };
    if set.has_deadlines() {
        expect_deadlines(ctx);
        notes::arrive(key.place(), set);
        notes::update(key.place(), set);
    }
    waiters::note_jobs(ctx, key.place(), set);
}

fn moving(ctx: &Ctx, name: &Str) {
    // The key is gone, so only opening it for writing gives a handle.
    MOVING_FROM.replace(Some(Key::open(ctx, name, Mode::Quiet).place().db));
}

/// Valkey 9.1.0 selects an event's database on the running client itself, and leaves it selected. On other servers
/// the context has a client of its own, and selecting changes nothing. `COPY` has no event that names its source.
fn moved(ctx: &Ctx, name: &Str) {
    arrived(ctx, name);
    if let Some(db) = MOVING_FROM.take() {
        (api().SelectDb)(ctx, db);
    }
}

fn loaded(name: &Str) {
    if let Some(decoded) = DECODED.take().filter(|decoded| decoded.name.bytes() == name.bytes()) {
        notes::schedule(Place { db: decoded.db, name: name.bytes() }, Whose::All, decoded.next_deadline);
    }
}
