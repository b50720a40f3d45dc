//! Moving entries from one set to another, with their deadlines.
//!
//! An entry is removed from its old set only once it is in the new one. Removing needs no memory, so no failure can
//! lose an entry.

use crate::encoding::Direction;
use crate::error::{Error, Result};
use crate::score::{ScoreValue, Seq};
use crate::set::{AddFlags, AnySet, BatchCounts, Query, TypedSet};
use std::ops::Range;

impl<S: ScoreValue> TypedSet<S> {
    /// Moves the entries from `rank` on to a new set, which is empty if there are none. They keep their order and
    /// their deadlines. The new set has this one's score type, options and allocator.
    ///
    /// This takes O(log n + m) to move m entries, and O(log m) for each deadline. They are copied before they are
    /// removed, so it needs memory for them twice. On failure the set is unchanged.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// // To split at a score, count the entries below it.
    /// let higher = set.split_off(set.range_by_score(..2.0).len())?;
    /// assert!(set.keys().eq(["a"]) && higher.keys().eq(["b", "c"]));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn split_off(&mut self, rank: usize) -> Result<Self> {
        let ranks = self.existing_ranks(rank..);
        let higher = self.erased().copy_with_deadlines(ranks.clone())?.into_typed()?;
        self.storage.remove_ranks(ranks);
        Ok(higher)
    }

    /// Moves all entries of `other` into this set. A member that is in both gets the score that it had in `other`,
    /// and the deadline, or none if it had none there. O(log n) for each entry of `other`.
    ///
    /// With `seq`, the entries count as arriving now, and equal scores keep the order that they had in `other`. As
    /// with [`insert`](Self::insert), a member that already has its score here keeps its place.
    ///
    /// Fails with [`WrongScoreType`](Error::WrongScoreType) if the sets' types differ. If memory runs out, the
    /// entries that were not moved are still in `other`, and another call goes on with them. The member at which it
    /// stopped has its old score here, but if it had a deadline here it may have the new one.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0)]);
    /// let mut other = ZSet::from([("b", 0.0), ("c", 3.0)]);
    /// set.append(&mut other)?;
    /// assert!(set.keys().eq(["b", "a", "c"]) && other.is_empty());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn append(&mut self, other: &mut Self) -> Result<()> {
        if self.score_type() != other.score_type() {
            return Err(Error::WrongScoreType);
        }
        AnySet::move_all(other.cast_mut()?, self.cast_mut()?)
    }
}

impl AnySet {
    fn copy_with_deadlines(&self, ranks: Range<usize>) -> Result<Self> {
        let mut copy = self.storage.copy(ranks.clone(), &self.storage)?;
        if self.has_deadlines() {
            self.storage.walk(ranks, Direction::Ascending, |member, _| match self.deadline(member) {
                Some(deadline) => copy.set_deadline(member, deadline).map(drop),
                None => Ok(()),
            })?;
        }
        Ok(self.sibling(copy))
    }

    fn move_all(source: &mut Self, target: &mut Self) -> Result<()> {
        // Where later arrivals come first, the highest entry must arrive first.
        let is_reversed = source.score_type().seq() == Seq::LaterFirst;
        let direction = if is_reversed { Direction::Descending } else { Direction::Ascending };
        let all = source.span(&Query::first(usize::MAX, direction))?;
        let mut counts = BatchCounts::default();
        let result = source.view().walk(&all, |member, score| {
            let deadline = source.deadline(member);
            target.add_counted(member, score, AddFlags::NONE, deadline, &mut counts)?;
            if deadline.is_none() && target.has_deadlines() {
                target.persist(member);
            }
            Ok(())
        });
        source.remove_range(&Query::first(counts.processed, direction))?;
        result
    }
}
