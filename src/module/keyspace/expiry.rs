//! Keeping expired members from commands: by removing them where [`rules`] allows that, and else by hiding them.
//!
//! A command says how much of a set it depends on, and pays only for that. Replicas get plain removals.

use super::clock::Clock;
use super::expired::{Expired, last_passed};
use super::key::{Key, Mode};
use super::notes::{self, Whose};
use super::rules::{self, Actor};
use crate::module::host::{Owned, Str, api};
use crate::set::{AnyList, AnySet};
use crate::{Direction, Query, Result};
use std::ops::ControlFlow;

/// The most members in one replicated removal.
const BATCH: usize = 256;

/// What of a set a command depends on.
#[derive(Clone, Copy)]
pub enum Scope<'a> {
    /// The size, or whichever members it comes across. It reads those through [`Key::len`] and [`Key::shows`].
    Unordered,
    Members(&'a [&'a Str]),
    /// Scores and members.
    Pairs(&'a [[&'a Str; 2]]),
    Entries(&'a AnyList),
    /// So many members, from one end.
    End(Direction, usize),
    Whole,
}

/// Gives back a key that has deadlines, such that a command sees no expired member within `scope`.
#[inline(never)]
pub fn before_use<'a>(key: Key<'a>, scope: Scope, actor: Actor, clock: &Clock) -> Result<Key<'a>> {
    let (mut key, expired) = find_expired(key, clock);
    let (Some(expired), Some(set)) = (expired, key.set()) else { return Ok(key) };
    let (ctx, name) = (key.ctx, key.name);

    if !rules::may_change(ctx, actor, name) {
        let is_whole =
            expired.known_count().map_or_else(|| expired.is_whole(set), |count| count == set.len());
        if is_whole || matches!(scope, Scope::Unordered | Scope::End(..) | Scope::Whole) {
            expired.remember_count(set);
        }
        match scope {
            _ if is_whole => key.hide_all(),
            Scope::End(..) | Scope::Whole => key.hide_in_order(expired)?,
            _ => key.hide(expired),
        }
        return Ok(key);
    }

    match scope {
        _ if expired.is_whole(set) => remove_key(key),
        Scope::Unordered => {
            key.hide(expired);
            return Ok(key);
        }
        Scope::Members(members) => remove_named(key, expired, members.iter().map(|member| member.bytes())),
        Scope::Pairs(pairs) => remove_named(key, expired, pairs.iter().map(|[_, member]| member.bytes())),
        Scope::Entries(list) => remove_named(key, expired, list.iter().map(|(member, _)| member)),
        Scope::End(end, count)
            if expired.count(set, count.max(BATCH).saturating_add(1)) > count.max(BATCH) =>
        {
            let members = at_end(set, expired, end, count)?;
            remove(key, &members);
        }
        Scope::End(..) | Scope::Whole => purge(key, expired, usize::MAX),
    }
    Ok(Key::open(ctx, name, Mode::Quiet))
}

/// Gives the key back, open for writing if it has expired members.
fn find_expired<'a>(key: Key<'a>, clock: &Clock) -> (Key<'a>, Option<Expired<'a>>) {
    let (ctx, name, place) = (key.ctx, key.name, key.place());
    let next = key.set().and_then(AnySet::next_deadline).unwrap_or(u64::MAX);
    if next >= clock.at_latest() || rules::whose_deadlines_are_kept(ctx).is_none() || next >= clock.now(ctx) {
        return (key, None);
    }
    // The server has found the key alive, and its time stands still, so opening it again deletes nothing.
    drop(key);
    let whose = rules::whose_deadlines_count(ctx, name);
    let expired =
        whose.map(|whose| Expired { place, whose, until: last_passed(clock.checked_now(ctx, name)) });
    let key = Key::open(ctx, name, Mode::Quiet);
    let expired = expired.filter(|expired| key.set().is_some_and(|set| !expired.is_empty(set)));
    (key, expired)
}

/// Whether the key has members, but none that a command would see.
pub fn has_only_expired(key: Key, clock: &Clock) -> bool {
    if !key.set().is_some_and(AnySet::has_deadlines) {
        return false;
    }
    let (key, expired) = find_expired(key, clock);
    expired.zip(key.set()).is_some_and(|(expired, set)| expired.is_whole(set))
}

/// The expired members that come before the first `count` others.
fn at_end(set: &AnySet, expired: Expired, end: Direction, count: usize) -> Result<Vec<Owned>> {
    let (mut members, mut alive) = (Vec::new(), 0);
    set.visit(&Query::first(usize::MAX, end), |member, _| {
        if expired.includes(set, member) {
            members.push(Owned::new(member));
        } else {
            alive += 1;
        }
        if alive < count { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    Ok(members)
}

fn announce_removal(key: Key) {
    let (ctx, name, db) = (key.ctx, key.name, key.place().db);
    if key.set().is_some() {
        key.changed(c"zexpired");
    } else {
        key.announce(Some(c"zexpired"), true);
    }
    // The change is not the caller's own, which `NOLOOP` tracking would keep from it.
    (api().SignalModifiedKey)(ctx.stand_in(db), name);
}

fn replicate_removal(key: &Key, members: &[Owned]) {
    for batch in members.chunks(BATCH) {
        key.ctx.replicate(c"ZS.ZREM", &[&[key.name], Owned::borrow_all(batch)].concat());
    }
}

fn remove(mut key: Key, members: &[Owned]) {
    let Some(set) = key.set_mut().filter(|_| !members.is_empty()) else { return };
    set.remove_batch(members.iter().map(|member| member.bytes()));
    replicate_removal(&key, members);
    announce_removal(key);
}

fn remove_named<'m>(key: Key, expired: Expired, members: impl Iterator<Item = &'m [u8]>) {
    let Some(set) = key.set() else { return };
    let members: Vec<_> = members.filter(|member| expired.includes(set, member)).map(Owned::new).collect();
    remove(key, &members);
}

/// Removes those of `members` whose deadline is `until` or earlier, for a command that has just given it to them.
pub fn remove_already_expired<'m>(key: Key, until: u64, members: impl Iterator<Item = &'m [u8]>) {
    let expired = Expired { place: key.place(), whose: Whose::All, until };
    remove_named(key, expired, members);
}

/// Removes a set in which every member has expired. A large one is freed in the background.
fn remove_key(mut key: Key) {
    let Some(set) = key.set() else { return };
    if set.len() <= BATCH {
        let mut members = Vec::new();
        set.for_each(|member, _| members.push(Owned::new(member)));
        replicate_removal(&key, &members);
    } else {
        key.ctx.replicate(c"ZS.ZREMRANGEBYRANK", &[key.name, &Owned::integer(0), &Owned::integer(-1)]);
    }
    key.unlink();
    announce_removal(key);
}

/// Removes up to `limit` expired members, the earliest if not all. The key is open for writing.
pub(super) fn purge(mut key: Key, expired: Expired, limit: usize) {
    let mut removed = 0;
    while let Some(set) = key.set_mut() {
        let (mut members, count) = (Vec::new(), BATCH.min(limit - removed));
        let part = if limit == usize::MAX { expired } else { expired.earliest(set, count) };
        part.each(set, 0, count, |member| members.push(Owned::new(member)));
        if members.is_empty() {
            break;
        }
        set.remove_batch(members.iter().map(|member| member.bytes()));
        if expired.whose == Whose::Own {
            // Else the next batch would have to pass over these.
            notes::update(expired.place, set);
        }
        replicate_removal(&key, &members);
        removed += members.len();
    }
    if removed > 0 {
        announce_removal(key);
    }
}
