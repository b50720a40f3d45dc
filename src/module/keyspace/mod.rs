//! Keys and all that belongs to them. Nothing here knows of commands.
//!
//! [`rules`] says when time counts and when data may change. Start there.

pub mod arrivals;
mod background;
mod change;
pub mod clock;
pub mod conversion;
pub mod data_type;
pub mod earlier_clients;
mod events;
mod expired;
pub mod expiry;
pub mod handover;
pub mod key;
pub mod leases;
pub mod native;
pub mod notes;
pub mod rules;
pub mod settings;
mod ttl;
pub mod value;
pub mod waiters;

use crate::module::host::Ctx;

/// Call once loading cannot fail: Redis 7.0 keeps the subscriptions of a module that it has refused.
pub fn start(ctx: &Ctx) {
    notes::TIMER.assign(background::run);
    handover::start();
    events::subscribe(ctx);
}
