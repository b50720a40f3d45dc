//! What is known about members' deadlines. Nothing here opens a key: [`expiry`](super::expiry) acts on it.

pub mod expired;
pub mod progress;
pub mod schedule;

use crate::module::host::{Locked, Timer};

/// How often background expiry runs while it keeps up.
pub const TICK_MS: u64 = 100;

/// Each part is borrowed by itself, since removing a member or a key comes back to the schedule.
struct State {
    schedule: Locked<schedule::ExpirySchedule>,
    progress: Locked<progress::Progress>,
    timer: Timer,
}

// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static STATE: State = unsafe {
    State {
        schedule: Locked::new(schedule::ExpirySchedule::new()),
        progress: Locked::new(progress::Progress::START),
        timer: Timer::without_task(),
    }
};

/// Runs background expiry. It is set while the schedule has entries, so a server without deadlines pays nothing.
#[inline]
pub fn timer() -> &'static Timer {
    &STATE.timer
}
