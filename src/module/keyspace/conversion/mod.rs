//! Adopting native sets and releasing ours, and what that costs in memory.

mod convert;
mod estimate;
pub mod footprint;
pub mod handover;
mod native_size;
mod room;

pub use convert::*;
pub use estimate::*;
pub use native_size::listpack_limits;

use crate::module::host::{Locked, Timer};

/// The conversions that have been put off.
struct State {
    handover: Locked<handover::Handover>,
    /// Adopts the keys of the handover.
    handover_timer: Timer,
}

// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static STATE: State = unsafe {
    State {
        handover: Locked::new(handover::Handover::new()),
        handover_timer: Timer::new(handover::adopt_all),
    }
};
