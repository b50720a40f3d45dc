//! Members with deadlines.
//!
//! Deadlines are a second store of the same members, ordered by time, which exists only while there are some.
//! Nothing here reads a clock: a member stays until [`ZSet::purge`] is told a time at or past its deadline.

use super::{AddFlags, Outcome, ZSet};
use crate::encoding::{BoxedStore, Direction, Store};
use crate::error::{Error, Result, Verdict, ensure};
use crate::hash::Member;
use crate::score::ScoreKey;
use std::convert::Infallible;
use std::ops::{Range, RangeInclusive};

/// The latest deadline. The unit is the caller's; the module uses Unix milliseconds.
pub const MAX_DEADLINE: u64 = i64::MAX as u64;

/// Removes from `other` the members that are at `ranks` in `store`.
fn remove_from(other: &mut Store, store: &Store, ranks: Range<usize>) {
    let Ok(()) = store.walk(ranks, Direction::Ascending, |member, _| {
        other.remove(Member::new(member));
        Ok::<(), Infallible>(())
    });
}

impl ZSet {
    /// Gives a member a deadline, which it keeps when its score changes. O(log n).
    ///
    /// `NX` asks that it has none yet and `XX` that it has one. For `GT` and `LT`, none counts as the latest.
    /// The result is `None` if the member is not in the set, and `Added` if it had no deadline.
    pub fn expire(&mut self, member: &[u8], deadline: u64, flags: AddFlags) -> Result<Option<Outcome>> {
        let outcome = self.would_expire(member, deadline, flags)?;
        if matches!(outcome, Some(Outcome::Added | Outcome::Updated)) {
            self.set_deadline(member, Some(deadline))?;
        }
        Ok(outcome)
    }

    pub(crate) fn would_expire(
        &self,
        member: &[u8],
        deadline: u64,
        flags: AddFlags,
    ) -> Result<Option<Outcome>> {
        flags.check()?;
        if deadline > MAX_DEADLINE || flags.has(AddFlags::INCR) {
            return Err(Error::InvalidArgument);
        }
        let old = self.deadline(member);
        let order = deadline.cmp(&old.unwrap_or(u64::MAX));
        let ruled_out = flags.has(if old.is_some() { AddFlags::NX } else { AddFlags::XX })
            || flags.has(AddFlags::GT) && order.is_le()
            || flags.has(AddFlags::LT) && order.is_ge();
        Ok(self.score(member).map(|_| match old {
            _ if ruled_out => Outcome::Skipped,
            None => Outcome::Added,
            Some(_) if order.is_eq() => Outcome::Unchanged,
            Some(_) => Outcome::Updated,
        }))
    }

    /// Whether the member is in the set is the caller's concern. Taking a deadline away needs no memory.
    pub(super) fn set_deadline(&mut self, member: &[u8], deadline: Option<u64>) -> Result<()> {
        let Some(key) = deadline.map(ScoreKey) else {
            self.persist(member);
            return Ok(());
        };
        let (alloc, policy) = (self.alloc(), self.store.policy());
        let deadlines = match &mut self.deadlines {
            Some(deadlines) => deadlines,
            none => none.insert(BoxedStore::new(Store::new(alloc, policy))?),
        };
        let result =
            deadlines.upsert(Member::new(member), Some(key), |old| Ok((old != Some(key)).then_some(key)));
        self.drop_unused_deadlines();
        result
    }

    fn drop_unused_deadlines(&mut self) {
        self.deadlines.take_if(|deadlines| deadlines.len() == 0);
    }

    /// Takes a member's deadline away, and gives it. O(log n), and needs no memory.
    #[inline(never)]
    pub fn persist(&mut self, member: &[u8]) -> Option<u64> {
        let deadline = self.deadlines.as_mut()?.remove(Member::new(member))?;
        self.drop_unused_deadlines();
        Some(deadline.0)
    }

    /// Call before the members at `ranks` are removed.
    pub(super) fn persist_ranks(&mut self, ranks: Range<usize>) {
        if let Some(deadlines) = &mut self.deadlines {
            remove_from(deadlines, &self.store, ranks);
            self.drop_unused_deadlines();
        }
    }

    /// A member's deadline, if it is in the set and has one. O(1).
    pub fn deadline(&self, member: &[u8]) -> Option<u64> {
        self.deadlines.as_ref()?.key(Member::new(member)).map(|key| key.0)
    }

    #[inline]
    pub(crate) fn has_deadlines(&self) -> bool {
        self.deadlines.is_some()
    }

    /// The earliest deadline, which is when to purge next. O(log n).
    #[inline]
    pub fn next_deadline(&self) -> Option<u64> {
        self.deadlines.as_ref().map(|deadlines| deadlines.with_entry(0, |_, key| key.0))
    }

    /// Visits up to `limit` members whose deadline is in `times`, earliest first.
    pub(crate) fn each_deadline(
        &self,
        times: RangeInclusive<u64>,
        limit: usize,
        mut visit: impl FnMut(&[u8], u64),
    ) {
        let Some(deadlines) = &self.deadlines else { return };
        let first = deadlines.lower_bound(ScoreKey(*times.start()), &[]);
        let end = self.count_expired(*times.end()).min(first.saturating_add(limit));
        let Ok(()) = deadlines.walk(first..end, Direction::Ascending, |member, key| {
            visit(member, key.0);
            Ok::<(), Infallible>(())
        });
    }

    /// How many members have a deadline at or before `now`.
    pub(crate) fn count_expired(&self, now: u64) -> usize {
        let after_now = ScoreKey(now.min(MAX_DEADLINE) + 1);
        self.deadlines.as_ref().map_or(0, |deadlines| deadlines.lower_bound(after_now, &[]))
    }

    /// Removes up to `limit` members whose deadline is at or before `now`, earliest first, and says how many.
    /// O(log n) for each, and needs no memory.
    pub fn purge(&mut self, now: u64, limit: usize) -> usize {
        let due = 0..self.count_expired(now).min(limit);
        if let Some(deadlines) = &mut self.deadlines {
            remove_from(&mut self.store, deadlines, due.clone());
            deadlines.remove_ranks(due.clone());
            self.drop_unused_deadlines();
        }
        due.len()
    }

    pub(super) fn copy_of_deadlines(&self) -> Result<Option<BoxedStore>> {
        let copy = |deadlines: &Store| {
            BoxedStore::new(deadlines.copy(0..deadlines.len(), self.alloc(), deadlines.policy())?)
        };
        self.deadlines.as_deref().map(copy).transpose()
    }

    pub(super) fn verify_deadlines(&self) -> Verdict {
        let Some(deadlines) = &self.deadlines else { return Ok(()) };
        ensure(deadlines.len() > 0, "there is an empty store of deadlines")?;
        deadlines.verify()?;
        deadlines.walk(0..deadlines.len(), Direction::Ascending, |member, _| {
            ensure(self.score(member).is_some(), "a deadline has no member")
        })
    }
}
