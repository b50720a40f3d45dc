//! Keeping `CLIENT UNBLOCK` from a client that has been served.
//!
//! The server counts a module's client as blocked until the end of the event loop's turn in which it was served.
//! Unblocking it meanwhile would give it a second reply, or drop its first. So for that moment a filter makes such
//! a command name nobody, and it replies 0 as it does for a native waiter.
//!
//! PRIVATE BEHAVIOUR: the server frees a blocked client's data before that client's next command runs, and gives no
//! client the id 0. The filter stays on for a server that we don't know, because without it a worker could lose a job
//! that has already left its set. It calls only public functions and changes nothing but that one argument. So if the
//! server frees the data later, the worst result is that `CLIENT UNBLOCK` replies 0 and has to be sent again.

use super::STATE;
use crate::module::host::{Ctx, Filter, FilterCtx, Owned, guarded};
use crate::module::keyspace::blocking::waiters::Waiter;
use std::collections::BTreeSet;

/// The clients that have been served and have not gone on yet.
pub struct ServedClients {
    ids: BTreeSet<u64>,
    /// It is registered only while there are any.
    filter: Option<Filter>,
}

impl ServedClients {
    pub const fn new() -> Self {
        Self { ids: BTreeSet::new(), filter: None }
    }
}

/// Call when the waiter has been served.
pub fn protect(ctx: &Ctx, waiter: &Waiter) {
    let mut served = STATE.served_clients.borrow_mut();
    served.ids.insert(waiter.client_id);
    served.filter.get_or_insert_with(|| Filter::register(ctx, filter));
}

/// Call when the server has let the waiter's client go.
pub fn release(ctx: &Ctx, waiter: &Waiter) {
    let mut served = STATE.served_clients.borrow_mut();
    served.ids.remove(&waiter.client_id);
    if served.ids.is_empty()
        && let Some(filter) = served.filter.take()
    {
        filter.unregister(ctx);
    }
}

extern "C" fn filter(command: &FilterCtx) {
    if command.bytes_at(0).eq_ignore_ascii_case(b"client")
        && command.bytes_at(1).eq_ignore_ascii_case(b"unblock")
    {
        guarded(|| {
            let id = std::str::from_utf8(command.bytes_at(2)).ok().and_then(|id| id.parse().ok());
            if id.is_some_and(|id| STATE.served_clients.borrow().ids.contains(&id)) {
                // SAFETY: nothing of the old argument is used again.
                unsafe { command.replace(2, &Owned::integer(0)) };
            }
        });
    }
}
