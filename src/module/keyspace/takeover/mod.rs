//! What takeover has to know without opening a key: which names it serves, and which clients it has not seen.

pub mod earlier_clients;
pub mod expected;
pub mod followed;
pub mod native_waiters;
pub mod served;

use crate::module::host::{Locked, Timer};

/// What this folder keeps between commands. Each part is borrowed by itself, since the filter can run in the middle of
/// any command that is run from here.
struct State {
    followed: followed::FollowedNames,
    expected: Locked<expected::Expected>,
    /// `None` while there are none.
    earlier_clients: Locked<Option<earlier_clients::Earlier>>,
    /// Has those that are blocked time out.
    earlier_clients_timer: Timer,
    native_waiters: Locked<native_waiters::NativeWaiters>,
    /// Has those time out that wait for a name under which one of our sets has come.
    native_waiters_timer: Timer,
}

// SAFETY: freeing a value uses only `followed`, which has a lock of its own. All other callbacks hold the server's.
static STATE: State = unsafe {
    State {
        followed: followed::FollowedNames::new(),
        expected: Locked::new(expected::Expected::new()),
        earlier_clients: Locked::new(None),
        earlier_clients_timer: Timer::new(earlier_clients::wake),
        native_waiters: Locked::new(native_waiters::NativeWaiters::new()),
        native_waiters_timer: Timer::new(native_waiters::wake),
    }
};
