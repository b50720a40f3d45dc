//! Takeover: unprefixed sorted-set commands on matching keys are served by the module.
//!
//! A command [`filter`] swaps the command's name for the `zs.` one. The new name is a string that we hold, and a
//! handler knows an *unprefixed* call by that string's address. Such a call:
//!
//! * is checked against the ACL rules for its unprefixed name ([`acl`]),
//! * is passed to the native command where a key is a native sorted set, or is to become one,
//! * replicates as `zs.` commands or as native ones, which mean the same whatever a replica's settings are.

pub mod acl;
mod acl_cache;
mod copy_to_database;
mod filter;
mod may_rename;
mod names;
pub mod packing;
mod transactions;

pub use names::is_unprefixed;

use crate::module::host::{Ctx, Filter, Locked, quirks};
use crate::module::keyspace::changes::tracking;
use crate::module::keyspace::settings;
use crate::module::keyspace::takeover::earlier_clients;

/// The pattern in force, and the filter. That exists only where it is needed, as it slows every command.
// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static ACTIVE: Locked<Option<(Vec<u8>, Option<Filter>)>> = unsafe { Locked::new(None) };

/// The last step of loading, as nothing may fail once the filter is on.
pub fn start(ctx: &Ctx) {
    // The server has dropped the filter and the module of any earlier load that it went back on.
    ACTIVE.take();
    Ctx::forget_detached();
    apply(ctx);
}

/// Puts the setting in force. The empty pattern turns takeover off.
pub fn apply(ctx: &Ctx) {
    let pattern = settings::takeover_pattern();
    if ACTIVE.borrow().as_ref().is_some_and(|(old, _)| *old == pattern) {
        return;
    }
    if let Some((_, Some(filter))) = ACTIVE.take() {
        filter.unregister(ctx);
    }
    // A setting's context cannot run commands, and a filter has none at all.
    let detached = ctx.detached(0);
    let filter = if pattern.is_empty() {
        earlier_clients::forget();
        quirks::leaves_client_in_database_of_event().then(|| Filter::register(ctx, copy_to_database::filter))
    } else {
        names::warn_of_renamed_commands(detached);
        earlier_clients::find(detached);
        // The filter has not seen how these track.
        if detached.has_tracking_clients() {
            tracking::expect_noloop_clients();
        }
        Some(Filter::register_for_all(ctx, filter::filter))
    };
    ACTIVE.replace(Some((pattern, filter)));
}
