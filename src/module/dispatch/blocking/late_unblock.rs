//! Keeping `CLIENT UNBLOCK` from a client that has been served.
//!
//! The server counts a module's client as blocked until the end of the event loop's turn in which it was served.
//! Unblocking it meanwhile would give it a second reply, or drop its first. So for that moment a filter makes such
//! a command name nobody, and it replies 0 as it does for a native waiter.

use crate::module::host::{Ctx, Filter, FilterCtx, Locked, Owned, guarded};
use crate::module::keyspace::blocking::waiters::Waiter;
use std::collections::BTreeSet;

/// The ids of the clients that have been served and have not gone on yet.
// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static SERVED: Locked<BTreeSet<u64>> = unsafe { Locked::new(BTreeSet::new()) };
/// While there are any.
// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static FILTER: Locked<Option<Filter>> = unsafe { Locked::new(None) };

pub fn protect(ctx: &Ctx, waiter: &Waiter) {
    SERVED.borrow_mut().insert(waiter.client_id);
    FILTER.borrow_mut().get_or_insert_with(|| Filter::register(ctx, filter));
}

pub fn release(ctx: &Ctx, waiter: &Waiter) {
    let mut served = SERVED.borrow_mut();
    served.remove(&waiter.client_id);
    if served.is_empty()
        && let Some(filter) = FILTER.take()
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
            if id.is_some_and(|id| SERVED.borrow().contains(&id)) {
                // SAFETY: nothing of the old argument is used again.
                unsafe { command.replace(2, &Owned::integer(0)) };
            }
        });
    }
}
