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
use std::cell::LazyCell;

/// What takeover keeps between commands. Each part is borrowed by itself, since the filter can run again in the middle
/// of any command that takeover runs.
struct State {
    in_force: Locked<Option<InForce>>,
    /// In the order of the table.
    command_names: Locked<LazyCell<Vec<names::Strings>>>,
    acl_cache: Locked<Vec<acl_cache::Rules>>,
    user_names: Locked<Option<may_rename::UserNames>>,
    transactions: Locked<transactions::Transactions>,
}

struct InForce {
    pattern: Vec<u8>,
    /// There is one only where it is needed, as it slows every command.
    filter: Option<Filter>,
}

// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static STATE: State = unsafe {
    State {
        in_force: Locked::new(None),
        command_names: Locked::new(LazyCell::new(names::make_strings)),
        acl_cache: Locked::new(Vec::new()),
        user_names: Locked::new(None),
        transactions: Locked::new(transactions::Transactions::new()),
    }
};

/// The last step of loading, as nothing may fail once the filter is on.
pub fn start(ctx: &Ctx) {
    // The server can refuse a load after our entry point has succeeded. It has then dropped that load's filter and
    // module, so what we still hold of them must not be used.
    STATE.in_force.take();
    Ctx::forget_detached();
    apply(ctx);
}

/// Puts the setting in force. The empty pattern turns takeover off.
pub fn apply(ctx: &Ctx) {
    let pattern = settings::takeover_pattern();
    if STATE.in_force.borrow().as_ref().is_some_and(|old| old.pattern == pattern) {
        return;
    }
    if let Some(filter) = STATE.in_force.take().and_then(|old| old.filter) {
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
    STATE.in_force.replace(Some(InForce { pattern, filter }));
}
