//! Putting a client back in its database after a keyspace event.
//!
//! Where [`quirks::leaves_client_in_database_of_event`], the server gives a module's event callback the running client
//! itself. It selects the event's database on that client, and leaves it selected. After `MOVE` or `COPY … DB`, the
//! client's next commands would run in the wrong database, and replicas and the AOF would get the command in that one
//! too.
//!
//! The event does not say where the client was, so each case has its own way of knowing:
//!
//! | Command | Where the client was |
//! |---|---|
//! | `MOVE` | In the database of the event before, `move_from` |
//! | `COPY` of one of our sets | The type's `copy` callback is told |
//! | `COPY` of any other value | A filter sends it through a command of ours |
//! | Any, while the AOF loads, when no filter runs | We do not follow those events until loading has ended |

use super::STATE;
use crate::module::host::{Ctx, quirks};
use std::ffi::c_int;

pub(super) fn note_client_db(db: c_int) {
    STATE.db_to_restore.replace(Some(db));
}

/// Runs `call`, which runs one of the server's commands in the database of `ctx`.
#[inline]
pub fn during<T>(ctx: &Ctx, call: impl FnOnce() -> T) -> T {
    if !quirks::leaves_client_in_database_of_event() {
        return call();
    }
    note_client_db(ctx.selected_db());
    let result = call();
    STATE.db_to_restore.take();
    result
}

/// Call at the end of an event in the destination.
///
/// PRIVATE BEHAVIOUR: on the servers with this fault, selecting a database in the event's context selects it for the
/// running client. On any other, known or not, the context has a client of its own, and this changes nothing.
pub(super) fn restore_client_db(event_ctx: &Ctx) {
    if let Some(db) = STATE.db_to_restore.take() {
        event_ctx.select_db(db);
    }
}
