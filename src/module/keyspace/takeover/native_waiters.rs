//! Clients that wait in a native `BZPOPMIN`, `BZPOPMAX` or `BZMPOP` on a name outside the pattern.
//!
//! If one of our sets comes under that name, the server does not wake them, and it does not tell who waits for what. So
//! the filter notes the names in each client's latest such command. When a set comes under one of those, that client
//! times out early if it is still waiting, and its next try passes the filter.

use super::{STATE, earlier_clients};
use crate::internal::Hash;
use crate::module::host::Ctx;
use std::collections::{BTreeMap, BTreeSet};

/// A client's id. Redis 7.0 does not tell the filter, so there all clients share the entry `None`.
pub type Client = Option<u64>;

const FEWEST_TO_PRUNE: usize = 1000;

pub(super) struct NativeWaiters {
    /// Hashes of names.
    waited_for: BTreeMap<Client, BTreeSet<u64>>,
    /// With so many clients, those that have disconnected are dropped.
    prune_at: usize,
    to_wake: BTreeSet<Client>,
}

impl NativeWaiters {
    pub(super) const fn new() -> Self {
        Self { waited_for: BTreeMap::new(), prune_at: FEWEST_TO_PRUNE, to_wake: BTreeSet::new() }
    }
}

fn hash_for(client: Client, name: &[u8]) -> u64 {
    /// Without a client's id, names are never cleared. Short hashes bound how many there can be.
    const FEW_BITS: u64 = 0xffff;
    Hash::of(name).0 & if client.is_some() { u64::MAX } else { FEW_BITS }
}

pub fn note<'a>(ctx: &Ctx, client: Client, names: impl Iterator<Item = &'a [u8]>) {
    let NativeWaiters { waited_for, prune_at, .. } = &mut *STATE.native_waiters.borrow_mut();
    if waited_for.len() >= *prune_at {
        waited_for.retain(|client, _| client.is_none_or(|id| ctx.user_of(id).is_some()));
        *prune_at = FEWEST_TO_PRUNE.max(2 * waited_for.len());
    }
    let hashes = waited_for.entry(client).or_default();
    if client.is_some() {
        hashes.clear();
    }
    hashes.extend(names.map(|name| hash_for(client, name)));
}

pub(super) fn wake_those_on(ctx: &Ctx, name: &[u8]) {
    let NativeWaiters { waited_for, to_wake, .. } = &mut *STATE.native_waiters.borrow_mut();
    waited_for.retain(|&client, hashes| {
        let is_concerned = hashes.contains(&hash_for(client, name));
        if is_concerned {
            to_wake.insert(client);
            STATE.native_waiters_timer.run_by(ctx, 0);
        }
        !is_concerned
    });
}

pub(super) fn wake(ctx: &Ctx) {
    // A client without an id stands for all of them, and makes this `None`.
    let ids: Option<Vec<u64>> =
        std::mem::take(&mut STATE.native_waiters.borrow_mut().to_wake).into_iter().collect();
    earlier_clients::wake_native_waiters(ctx, ids);
}
