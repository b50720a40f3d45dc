//! Blocking a client, and running its command again when there is something for it.

pub mod block_client;
mod checks_on_waking;
mod late_unblock;
pub mod serve_waiters;
pub mod wake_command;
