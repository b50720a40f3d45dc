//! Takeover: plain sorted-set commands on matching keys are served by the module.
//!
//! A command [`filter`] swaps the command's name for the `zs.` one. The new name is a string that we hold, and a
//! handler knows a *plain* call by that string's address. Such a call:
//!
//! * is checked against the ACL rules for its plain name ([`acl`]),
//! * is passed to the native command where a key is a native sorted set, or is to become one,
//! * replicates as `zs.` commands or as native ones, which mean the same whatever a replica's settings are.

pub mod acl;
mod allowed;
mod copy_to_database;
mod filter;
mod names;
pub mod packing;
mod users;

pub use names::is_plain;

use crate::module::host::{Ctx, Filter, Locked};
use crate::module::keyspace::{earlier_clients, settings};

/// The pattern in force, and the filter, which exists only while there is one: it slows every command.
static ACTIVE: Locked<Option<(Vec<u8>, Filter)>> = Locked::new(None);

/// The last step of loading, as nothing may fail once the filter is on.
pub fn start(ctx: &Ctx) {
    // The server has dropped the filter and the module of any earlier load that it went back on.
    ACTIVE.take();
    Ctx::forget_stand_in();
    copy_to_database::start(ctx);
    apply(ctx);
}

/// Puts the setting in force. The empty pattern turns takeover off.
pub fn apply(ctx: &Ctx) {
    let pattern = settings::takeover_pattern();
    if ACTIVE.borrow().as_ref().map_or(&[][..], |(old, _)| old) == pattern {
        return;
    }
    if let Some((_, filter)) = ACTIVE.take() {
        filter.unregister(ctx);
    }
    if pattern.is_empty() {
        return earlier_clients::forget();
    }
    // A setting's context cannot run commands, and the filter has none at all.
    let stand_in = ctx.stand_in(0);
    earlier_clients::find(stand_in);
    ACTIVE.replace(Some((pattern, Filter::register_for_all(ctx, filter::filter))));
}
