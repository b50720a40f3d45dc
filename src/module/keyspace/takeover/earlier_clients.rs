//! Clients whose native commands got past the filter before the takeover pattern changed.
//!
//! There are two kinds. One *waits* in a native `BZPOPMIN`, `BZPOPMAX` or `BZMPOP`, and none of our sets can wake it.
//! The other has commands *queued*, in a transaction or behind a pause, which would fail on one of our sets. The
//! server does not tell which keys either has named. So while there are any, the [handover] has new keys start as
//! native sets.
//!
//! [handover]: crate::module::keyspace::conversion::handover

use super::STATE;
use crate::module::host::{Ctx, wall_clock};
use crate::module::keyspace::blocking::waiters;
use std::collections::BTreeSet;

/// Listing clients is slow, so a list serves for this long.
const FRESH_MS: u64 = 50;
/// How often to look whether a pause has ended.
const RETRY_MS: u64 = 5;

#[derive(Default)]
pub(super) struct Earlier {
    waiting: BTreeSet<u64>,
    queued: BTreeSet<u64>,
    /// Where `CLIENT` is renamed, all that is known is that somebody is blocked, and not in our commands.
    are_unknown: bool,
    listed_at: u64,
}

#[inline]
pub fn may_exist() -> bool {
    STATE.earlier_clients.borrow().is_some()
}

pub fn may_be_waiting() -> bool {
    STATE
        .earlier_clients
        .borrow()
        .as_ref()
        .is_some_and(|earlier| earlier.are_unknown || !earlier.waiting.is_empty())
}

/// Call when a pattern has been set.
pub fn find(ctx: &Ctx) {
    STATE.earlier_clients.replace(if ctx.has_clients() { list(ctx, None) } else { None });
}

/// Call when takeover has been turned off.
pub fn forget() {
    STATE.earlier_clients.take();
}

/// Finds the earlier clients among those with these ids, or among all clients.
fn list(ctx: &Ctx, ids: Option<Vec<String>>) -> Option<Earlier> {
    let mut earlier = Earlier { listed_at: wall_clock(), ..Earlier::default() };
    let mut words: Vec<&[u8]> = vec![b"LIST"];
    if let Some(ids) = &ids {
        words.push(b"ID");
        words.extend(ids.iter().map(String::as_bytes));
    }
    let Some(reply) = ctx.ask(c"CLIENT", &words) else {
        let [blocked] = ctx.info(c"clients", [c"blocked_clients"]);
        return (blocked > waiters::count()).then_some(Earlier { are_unknown: true, ..earlier });
    };
    for line in String::from_utf8_lossy(reply.text()).lines() {
        let field = |name| line.split(' ').find_map(|field| field.strip_prefix(name)).unwrap_or_default();
        let (Ok(id), flags) = (field("id=").parse(), field("flags=")) else { continue };
        // A paused command counts as blocked, and as just unblocked until it runs.
        let (is_blocked, is_about_to_run) = (flags.contains('b'), flags.contains('u'));
        if (is_blocked || is_about_to_run) && field("cmd=").starts_with("bz") {
            earlier.waiting.insert(id);
        }
        if flags.contains('x') || is_about_to_run || is_blocked && ctx.is_paused() {
            earlier.queued.insert(id);
        }
    }
    (!earlier.waiting.is_empty() || !earlier.queued.is_empty()).then_some(earlier)
}

/// Forgets those that have gone on.
fn list_again(ctx: &Ctx) {
    let Some(earlier) = STATE.earlier_clients.take() else { return };
    let ids: Vec<_> = earlier.waiting.union(&earlier.queued).map(u64::to_string).collect();
    if earlier.are_unknown || !ids.is_empty() {
        STATE.earlier_clients.replace(list(ctx, Some(ids)));
    }
}

/// Whether any still has commands queued.
pub fn have_commands_queued(ctx: &Ctx) -> bool {
    if STATE
        .earlier_clients
        .borrow()
        .as_ref()
        .is_some_and(|earlier| wall_clock().abs_diff(earlier.listed_at) >= FRESH_MS)
    {
        list_again(ctx);
    }
    STATE.earlier_clients.borrow().as_ref().is_some_and(|earlier| !earlier.queued.is_empty())
}

/// The client has gone on to another command, so it is not waiting. One that `starts_a_transaction` has nothing
/// queued either.
pub fn note_command(client_id: u64, starts_a_transaction: bool) {
    let mut slot = STATE.earlier_clients.borrow_mut();
    let Some(earlier) = &mut *slot else { return };
    earlier.waiting.remove(&client_id);
    if starts_a_transaction {
        earlier.queued.remove(&client_id);
    }
    slot.take_if(|earlier| !earlier.are_unknown && earlier.waiting.is_empty() && earlier.queued.is_empty());
}

/// One of our sets may have come under a matching name without having been native first.
pub fn note_set_of_ours(ctx: &Ctx) {
    if may_be_waiting() {
        STATE.earlier_clients_timer.run_by(ctx, 0);
    }
}

/// Wakes the clients with these ids, or all clients, if they are in a native blocking pop. They count as earlier clients
/// until they have woken.
pub(super) fn wake_native_waiters(ctx: &Ctx, ids: Option<Vec<u64>>) {
    let ids = ids.map(|ids| ids.iter().map(u64::to_string).collect());
    if let Some(found) = list(ctx, ids).filter(|found| !found.waiting.is_empty()) {
        STATE.earlier_clients.borrow_mut().get_or_insert_default().waiting.extend(found.waiting);
        wake(ctx);
    }
}

/// The last resort, so that no client stays blocked on a key that has members. Each waiter times out, and its next try
/// passes the filter.
pub(super) fn wake(ctx: &Ctx) {
    // Unblocking a paused command would give it a reply now, and another when it runs.
    if ctx.is_paused() {
        return STATE.earlier_clients_timer.run_by(ctx, wall_clock() + RETRY_MS);
    }
    list_again(ctx);
    let waiting =
        STATE.earlier_clients.borrow().as_ref().map(|earlier| earlier.waiting.clone()).unwrap_or_default();
    for id in waiting {
        let reply = ctx.ask(c"CLIENT", &[b"UNBLOCK", id.to_string().as_bytes(), b"TIMEOUT"]);
        if reply.is_some_and(|reply| reply.integer() == 0) {
            // It is about to block.
            STATE.earlier_clients_timer.run_by(ctx, wall_clock() + RETRY_MS);
        } else {
            note_command(id, false);
        }
    }
}
