//! What takeover has to know without opening a key: which names it serves, and which clients it has not seen.

pub mod earlier_clients;
pub mod expected;
pub mod followed;
pub mod native_waiters;
pub mod served;
