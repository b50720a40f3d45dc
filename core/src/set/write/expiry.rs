//! Members with deadlines.
//!
//! Nothing here reads a clock: a member stays until [`TypedSet::purge`] is told a time at or past its deadline.

use crate::encoding::NEVER;
use crate::error::{Error, Result};
use crate::score::ScoreValue;
use crate::set::storage::on_store;
use crate::set::{AddFlags, Outcome, TypedSet};
use std::ops::RangeInclusive;

/// The latest deadline. The unit is the caller's; the module uses Unix milliseconds.
pub const MAX_DEADLINE: u64 = i64::MAX as u64;

fn unless_never(deadline: u64) -> Option<u64> {
    (deadline != NEVER).then_some(deadline)
}

impl<S: ScoreValue> TypedSet<S> {
    /// Gives a member a deadline, which it keeps when its score changes. O(log n).
    ///
    /// `NX` asks that it has none yet and `XX` that it has one. For `GT` and `LT`, none counts as the latest.
    /// The result is `None` if the member is not in the set, and `Added` if it had no deadline.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// set.expire(b"b", 60, AddFlags::NONE)?;
    /// assert_eq!((set.deadline(b"b"), set.next_deadline()), (Some(60), Some(60)));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn expire(&mut self, member: &[u8], deadline: u64, flags: AddFlags) -> Result<Option<Outcome>> {
        let outcome = self.would_expire(member, deadline, flags)?;
        if matches!(outcome, Some(Outcome::Added | Outcome::Updated)) {
            self.storage.set_deadline(member, deadline)?;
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

    /// Takes a member's deadline away, and gives it. O(log n), and needs no memory.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// set.expire(b"b", 60, AddFlags::NONE)?;
    /// assert_eq!((set.persist(b"b"), set.deadline(b"b")), (Some(60), None));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn persist(&mut self, member: &[u8]) -> Option<u64> {
        let old = self.storage.set_deadline(member, NEVER).expect("that needs no memory");
        unless_never(old?)
    }

    /// Takes all deadlines away, and says how many there were. O(n). On failure the set is unchanged.
    pub(crate) fn persist_all(&mut self) -> Result<usize> {
        let count = self.count_expired(MAX_DEADLINE, usize::MAX);
        if count > 0 {
            self.storage = self.storage.copy(0..self.len(), &self.storage)?;
        }
        Ok(count)
    }

    /// A member's deadline, if it is in the set and has one. O(1).
    pub fn deadline(&self, member: &[u8]) -> Option<u64> {
        self.next_deadline()?;
        unless_never(self.storage.deadline(member))
    }

    #[inline]
    pub(crate) fn has_deadlines(&self) -> bool {
        self.next_deadline().is_some()
    }

    /// The earliest deadline, which is when to purge next. O(1).
    #[inline]
    pub fn next_deadline(&self) -> Option<u64> {
        unless_never(on_store!(&self.storage, store => store.earliest()))
    }

    /// Visits up to `limit` members whose deadline is in `times`, in no particular order.
    pub(crate) fn each_deadline(
        &self,
        times: RangeInclusive<u64>,
        limit: usize,
        mut visit: impl FnMut(&[u8], u64),
    ) {
        let mut left = limit;
        let visit = |member: &[u8], deadline| {
            left = left.checked_sub(1).ok_or(())?;
            visit(member, deadline);
            Ok::<(), ()>(())
        };
        let times = *times.start()..=MAX_DEADLINE.min(*times.end());
        let _ = on_store!(&self.storage, store => store.try_each_due(times, visit));
    }

    /// How many members have a deadline at or before `now`. It may stop counting at any number from `enough` on.
    pub(crate) fn count_expired(&self, now: u64, enough: usize) -> usize {
        on_store!(&self.storage, store => store.count_due(now.min(MAX_DEADLINE), enough))
    }

    /// A time up to `now` by which about `count` members are due. It is fewer, unless more share the first deadline.
    pub(crate) fn time_for_earliest(&self, now: u64, count: usize) -> u64 {
        let first = on_store!(&self.storage, store => store.earliest()).min(now);
        let mut time = first;
        while time < now {
            let twice_as_far = (time + 1).saturating_add(time - first).min(now);
            if self.count_expired(twice_as_far, count + 1) > count {
                break;
            }
            time = twice_as_far;
        }
        time
    }

    /// The earliest deadline after `now`. It costs as much as counting those that are not.
    pub(crate) fn next_deadline_after(&self, now: u64) -> Option<u64> {
        unless_never(on_store!(&self.storage, store => store.earliest_after(now.min(MAX_DEADLINE))))
    }

    /// Whether every member has a deadline at or before `now`.
    pub(crate) fn is_all_expired(&self, now: u64) -> bool {
        on_store!(&self.storage, store => store.is_all_due(now.min(MAX_DEADLINE)))
    }
}
