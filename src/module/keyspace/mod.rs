//! Keys and all that belongs to them. Nothing here knows of commands.
//!
//! [`rules`] says when time counts and when data may change. Start there. Keys are opened through an
//! [`owner`](keys::owner), and every change is recorded in [one place](changes::key_mut).

pub mod blocking;
pub mod changes;
pub mod clock;
pub mod conversion;
pub mod data_type;
pub mod deadlines;
pub mod expiry;
pub mod inputs;
pub mod keys;
pub mod rules;
mod server_events;
pub mod settings;
pub mod takeover;

use crate::module::host::Ctx;

/// Call once loading cannot fail: Redis 7.0 keeps the subscriptions of a module that it has refused.
pub fn start(ctx: &Ctx) {
    deadlines::schedule::TIMER.assign(ctx, expiry::background::run);
    ctx.subscribe_to_server::<server_events::Listener>();
    ctx.include_in_defrag::<data_type::defrag::ScheduleDefrag>();
}
