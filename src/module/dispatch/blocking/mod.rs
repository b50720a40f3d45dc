//! Blocking a client, and running its command again when there is something for it.

pub mod block_client;
mod checks_on_waking;
mod late_unblock;
pub mod serve_waiters;
pub mod wake_command;

use crate::module::host::Locked;
use late_unblock::ServedClients;
use wake_command::Work;

/// What this folder keeps while it wakes clients. The waiters themselves are the keyspace's.
struct State {
    served_clients: Locked<ServedClients>,
    /// What `zs.wake` is to run, for the moment between its call and its start.
    wake_work: Locked<Option<Work>>,
}

// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static STATE: State =
    unsafe { State { served_clients: Locked::new(ServedClients::new()), wake_work: Locked::new(None) } };
