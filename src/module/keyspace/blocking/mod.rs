//! What the blocking commands and the job queues keep between commands.

pub mod leases;
pub mod waiters;

use crate::module::host::{Locked, Timer};

struct State {
    waiting: Locked<waiters::Waiting>,
    /// Tries the queues of waiters whose time has come.
    timer: Timer,
    recent_leases: Locked<leases::Recent>,
}

// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static STATE: State = unsafe {
    State {
        waiting: Locked::new(waiters::Waiting::new()),
        timer: Timer::without_task(),
        recent_leases: Locked::new(leases::Recent::NONE),
    }
};
