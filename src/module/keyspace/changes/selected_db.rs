//! Putting a client back in its database after a keyspace event.
//!
//! Before 9.1.2, Valkey calls a module that follows events with the running client itself. It selects the event's
//! database on that client, and leaves it selected. After `MOVE` or `COPY … DB`, the client's next commands would run in
//! the wrong database, and replicas and the AOF would get the command in that one too.
//!
//! The event does not say where the client was, so each case has its own way of knowing:
//!
//! | Command | Where the client was |
//! |---|---|
//! | `MOVE` | In the database of the event before, `move_from` |
//! | `COPY` of one of our sets | The type's `copy` callback is told |
//! | `COPY` of any other value | A filter sends it through a command of ours |
//! | Any, while the AOF loads, when no filter runs | We do not follow those events until loading has ended |

use crate::module::host::{Ctx, Locked, api};
use std::ffi::c_int;

static HAS_FAULT: Locked<bool> = Locked::new(false);
/// The database of the client whose command is about to have an event in another.
static HOME: Locked<Option<c_int>> = Locked::new(None);

pub fn detect_fault(ctx: &Ctx) {
    HAS_FAULT.replace(ctx.valkey_version().is_some_and(|version| ([8, 1, 0]..[9, 1, 2]).contains(&version)));
}

#[inline]
pub fn has_fault() -> bool {
    *HAS_FAULT.borrow()
}

pub(super) fn note_home(db: c_int) {
    HOME.replace(Some(db));
}

/// Runs `call`, which runs one of the server's commands in the database of `ctx`.
#[inline]
pub fn during<T>(ctx: &Ctx, call: impl FnOnce() -> T) -> T {
    if !has_fault() {
        return call();
    }
    note_home((api().GetSelectedDb)(ctx));
    let result = call();
    HOME.take();
    result
}

/// Call at the end of an event in the destination. Where the context has a client of its own, this changes nothing.
pub(super) fn go_home(event_ctx: &Ctx) {
    if let Some(db) = HOME.take() {
        (api().SelectDb)(event_ctx, db);
    }
}
