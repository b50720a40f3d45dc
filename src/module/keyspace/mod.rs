//! Keys and all that belongs to them. Nothing here knows of commands.
//!
//! [`rules`] says when time counts and when data may change. Start there. Keys are opened through an [`owner`],
//! and every [`change`] is recorded in one place.

mod all_sets;
pub mod arrivals;
mod background;
pub mod change;
pub mod clock;
pub mod conversion;
pub mod data_type;
mod defrag;
pub mod earlier_clients;
mod empty_sets;
mod events;
mod expired;
pub mod expiry;
pub mod footprint;
pub mod foreign;
pub mod handover;
pub mod inputs;
pub mod key;
pub mod leases;
pub mod list;
pub mod native;
pub mod notes;
pub mod owner;
pub mod replacement;
pub mod replication;
mod room;
pub mod rules;
pub mod selected_db;
pub mod served;
pub mod settings;
mod stale_names;
pub mod tracking;
mod ttl;
mod unscored;
pub mod value;
pub mod waiters;

use crate::module::host::Ctx;

/// Call once loading cannot fail: Redis 7.0 keeps the subscriptions of a module that it has refused.
pub fn start(ctx: &Ctx) {
    notes::TIMER.assign(background::run);
    handover::start();
    events::subscribe(ctx);
    defrag::register(ctx);
}
