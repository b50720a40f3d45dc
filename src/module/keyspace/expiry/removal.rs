//! Removing expired members, and recording that. Replicas get ordinary removals, and never expire these members by
//! themselves.

use crate::internal::methods::*;
use crate::module::host::Owned;
use crate::module::keyspace::changes::key_mut::KeyMut;
use crate::module::keyspace::changes::replication::Replication;
use crate::module::keyspace::deadlines::expired::Expired;
use crate::module::keyspace::deadlines::schedule::{self, Deadlines};
use crate::module::keyspace::keys::key::{Key, Mode};
use crate::module::keyspace::keys::owner::Keys;

/// The most members in one replicated removal.
pub(super) const BATCH: usize = 256;

fn close_after_removal(key: KeyMut, replicate: impl FnOnce(&Replication)) {
    let (ctx, name, db, has_changed) = (key.ctx(), key.name, key.place().db, key.has_changed());
    key.close(c"zexpired", replicate);
    if has_changed {
        // The change is not the caller's own, which `NOLOOP` tracking would keep from it.
        Key::open(&Keys::new(ctx.detached(db)), name, Mode::Quiet).close_as_modified();
    }
}

fn replicate_removal(replication: &Replication, members: &[Owned]) {
    for batch in members.chunks(BATCH) {
        replication.send(c"ZS.ZREM", Owned::borrow_all(batch));
    }
}

pub(super) fn remove(mut key: KeyMut, members: &[Owned]) {
    if let Some(mut set) = key.set_mut() {
        set.remove_batch(members.iter().map(|member| member.bytes()));
    }
    close_after_removal(key, |replication| replicate_removal(replication, members));
}

pub(super) fn remove_named<'m>(key: KeyMut, expired: Expired, members: impl Iterator<Item = &'m [u8]>) {
    let Some(set) = key.set() else { return };
    let members: Vec<_> = members.filter(|member| expired.includes(set, member)).map(Owned::new).collect();
    remove(key, &members);
}

/// Removes those of `members` whose deadline is `until` or earlier, for a command that has just given it to them.
pub fn remove_already_expired<'m>(key: KeyMut, until: u64, members: impl Iterator<Item = &'m [u8]>) {
    let expired = Expired { place: key.place(), deadlines: Deadlines::All, until };
    remove_named(key, expired, members);
}

/// Removes a set in which every member has expired. A large one is freed in the background.
pub(super) fn remove_key(mut key: KeyMut) {
    let Some(set) = key.set() else { return };
    let mut members = Vec::new();
    if set.len() <= BATCH {
        set.for_each(|member, _| members.push(Owned::new(member)));
    }
    key.unlink();
    close_after_removal(key, |replication| match members[..] {
        [] => replication.send_removal_of_ranks(0, -1),
        _ => replicate_removal(replication, &members),
    });
}

/// Removes up to `limit` expired members, the earliest if not all.
pub(super) fn purge(mut key: KeyMut, expired: Expired, limit: usize) {
    let (mut left, mut last_batch) = (limit, Vec::new());
    loop {
        let Some(mut set) = key.set_mut() else { break };
        let (mut batch, count) = (Vec::new(), BATCH.min(left));
        let part = if limit == usize::MAX { expired } else { expired.earliest(&set, count) };
        part.each(&set, 0, count, |member| batch.push(Owned::new(member)));
        if batch.is_empty() {
            break;
        }
        set.remove_batch(batch.iter().map(|member| member.bytes()));
        if expired.deadlines == Deadlines::Local {
            // Else the next batch would have to pass over these.
            schedule::update(expired.place, &set);
        }
        drop(set);
        left -= batch.len();
        // Each batch but the last is sent on the way, so that a large purge holds few members at a time.
        replicate_removal(&Replication::new(&key), &last_batch);
        last_batch = batch;
    }
    close_after_removal(key, |replication| replicate_removal(replication, &last_batch));
}
