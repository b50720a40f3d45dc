//! Removing members whose deadline has passed: before any command sees them, and in the background.
//!
//! Only a primary decides, and it replicates plain removals. For the background, each database has an *agenda*: a
//! sorted set of key names, scored by when to look at them. It may name any key, but it names every key that has
//! deadlines. Replicas keep theirs too, so one that is promoted just goes on. The timer and the subscriptions
//! start with the first deadline, so a server without any pays nothing.

use super::key::{GENERIC_EVENT, Key, Mode};
use crate::module::host::memory::UNCOUNTED;
use crate::module::host::{Ctx, Event, Flag, Locked, Owned, Str, Text, api, guarded};
use crate::{AddFlags, Direction, Options, ZSet};
use std::collections::BTreeMap;
use std::convert::Infallible;
use std::ffi::{c_int, c_void};

/// The pause between steps, and the pause when the last one left work undone.
const IDLE_MS: i64 = 100;
const BUSY_MS: i64 = 3;
/// How many members one step removes, at most. A key counts as several.
const STEP: usize = 1000;
const KEY_COST: usize = 4;
/// How often a replica looks again at a key that is due.
const RECHECK_MS: u64 = 1000;
/// Every key is looked at this often, so that the names of deleted keys do not pile up.
const LONGEST_WAIT_MS: u64 = 300_000;

/// By database. Empty until the first deadline.
static AGENDAS: Locked<BTreeMap<c_int, ZSet>> = Locked::new(BTreeMap::new());

/// Unix milliseconds. Where the server has it, the time at which the transaction or script began.
pub fn now() -> u64 {
    api().CachedMicroseconds.map_or_else(|| (api().Milliseconds)(), |cached| cached() / 1000) as u64
}

impl Ctx {
    /// Whether passing time removes members here.
    pub fn decides_expiry(&self) -> bool {
        self.has(Flag::Primary) && !self.has(Flag::Loading) && !self.must_obey()
    }

    /// Whether replicating anything now would break a `CLIENT PAUSE` or a failover.
    pub fn is_paused(&self) -> bool {
        (api().AvoidReplicaTraffic)() != 0
    }
}

/// Has a key looked at no later than `when`.
pub fn schedule(ctx: &Ctx, db: c_int, key: &[u8], when: u64) {
    let mut agendas = AGENDAS.borrow_mut();
    if agendas.is_empty() {
        (api().SubscribeToKeyspaceEvents)(ctx, GENERIC_EVENT, on_key_event);
        (api().SubscribeToServerEvent)(ctx, Event::SWAPDB, on_swap);
        wait(ctx, IDLE_MS);
    }
    let new = || ZSet::with_options(&Options::new().allocator(UNCOUNTED)).expect("the defaults are valid");
    // Without memory for this, the key's members still expire when it is next used.
    let _ = agendas.entry(db).or_insert_with(new).add_with(
        key,
        when.min(now() + LONGEST_WAIT_MS) as f64,
        AddFlags::LT,
    );
}

/// A loaded value schedules itself. These are the other ways for one to come under a name.
extern "C" fn on_key_event(ctx: &Ctx, _class: c_int, event: Text, key: &Str) -> c_int {
    if matches!(event.bytes(), b"rename_to" | b"move_to" | b"copy_to") {
        guarded(|| Key::open(ctx, key, Mode::Quiet).schedule());
    }
    0
}

unsafe extern "C" fn on_swap(_: &Ctx, _: Event, _subevent: u64, info: *const c_void) {
    // SAFETY: this event's data is a 64-bit version, then the two databases.
    let pair = unsafe { info.byte_add(8).cast::<[c_int; 2]>().read() };
    let mut agendas = AGENDAS.borrow_mut();
    let [first, second] = pair.map(|db| agendas.remove(&db));
    agendas.extend(
        [(pair[1], first), (pair[0], second)].into_iter().filter_map(|(db, agenda)| Some((db, agenda?))),
    );
}

fn wait(ctx: &Ctx, ms: i64) {
    extern "C" fn fire(ctx: &Ctx, _: *mut c_void) {
        let busy = !ctx.is_paused() && !ctx.has(Flag::Loading) && guarded(|| step(ctx)) == Some(true);
        wait(ctx, if busy { BUSY_MS } else { IDLE_MS });
    }
    // SAFETY: the callback takes no data.
    unsafe { (api().CreateTimer)(ctx, ms, fire, std::ptr::null_mut()) };
}

/// Takes the key that has been due for longest off its agenda.
fn next_due(now: u64) -> Option<(c_int, Owned)> {
    let mut agendas = AGENDAS.borrow_mut();
    let first = |agenda: &ZSet| agenda.select(0, Direction::Ascending, |_, when| when as u64);
    let due = agendas.iter_mut().filter(|(_, agenda)| first(agenda).is_some_and(|when| when <= now));
    let (&db, agenda) = due.min_by_key(|(_, agenda)| first(agenda))?;
    let name = agenda.select(0, Direction::Ascending, |name, _| Owned::new(name))?;
    agenda.remove(name.bytes());
    Some((db, name))
}

/// Says whether it stopped with work left.
fn step(ctx: &Ctx) -> bool {
    let (now, decides, mut budget) = (now(), ctx.decides_expiry(), STEP);
    while budget > 0 {
        let Some((db, name)) = next_due(now) else { return false };
        (api().SelectDb)(ctx, db);
        let removed = if decides { purge(Key::open(ctx, &name, Mode::Quiet), now, budget) } else { 0 };
        budget = budget.saturating_sub(removed + KEY_COST);
        // A key with more to remove goes behind the others that are due.
        if let Some(next) = Key::open(ctx, &name, Mode::Quiet).set().and_then(ZSet::next_deadline) {
            schedule(ctx, db, name.bytes(), next.max(now + if decides { 0 } else { RECHECK_MS }));
        }
    }
    true
}

/// Removes up to `limit` members that have expired at `now`, and says how many. The key must be open for writing.
pub fn purge(mut key: Key, now: u64, limit: usize) -> usize {
    const BATCH: usize = 256;
    let (ctx, name, mut removed) = (key.ctx, key.name, 0);
    let Some(set) = key.set_mut() else { return 0 };
    while removed < limit && set.next_deadline().is_some_and(|next| next <= now) {
        let mut args = vec![Owned::new(name.bytes())];
        let Ok(()) = set.each_deadline(now, BATCH.min(limit - removed), |member, _| {
            args.push(Owned::new(member));
            Ok::<(), Infallible>(())
        });
        removed += set.purge(now, args.len() - 1);
        ctx.replicate(c"ZS.ZREM", Owned::borrow_all(&args));
    }
    if removed > 0 {
        key.changed(c"zexpired");
    }
    removed
}

impl Key<'_> {
    /// Call after giving a member a deadline.
    pub fn schedule(&self) {
        if let Some(next) = self.set().and_then(ZSet::next_deadline) {
            // For an event inside a transaction, Valkey's `GetSelectedDb` names the client's database instead.
            schedule(self.ctx, (api().GetDbIdFromModuleKey)(self.raw()), self.name.bytes(), next);
        }
    }
}
