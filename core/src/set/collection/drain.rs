//! Removing a range of entries through an iterator.

use super::member_buf::MemberBuf;
use super::reader::{Reader, impl_iterator};
use crate::score::ScoreValue;
use crate::set::TypedSet;
use std::ops::{Range, RangeBounds};

/// The iterator from [`TypedSet::drain`]. It removes its whole range from the set when it is dropped.
pub struct Drain<'a, S = f64> {
    set: &'a mut TypedSet<S>,
    reader: Reader,
    /// The whole range. Nothing is removed before the drop, so the set is sound even if that never comes.
    ranks: Range<usize>,
}

impl_iterator!(Drain<'_, S>, (MemberBuf, S), |(member, score)| (member, S::from_score(score)));

impl<S> Drop for Drain<'_, S> {
    fn drop(&mut self) {
        self.set.storage.remove_ranks(self.ranks.clone());
    }
}

impl<S: ScoreValue> TypedSet<S> {
    /// Removes the entries at these ranks, as far as there are any, and iterates over them. O(log n + m).
    ///
    /// They are all removed when the iterator is dropped, even if it was not used up. If it is leaked, they all stay.
    /// Removing needs no memory, but the iterator copies members as [`Iter`](crate::Iter) does.
    /// [`pop_range`](Self::pop_range) takes any kind of range, and returns an error if it has no memory for the copies.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// let lowest: Vec<String> = set.drain(..2).map(|(member, _)| member.to_string()).collect();
    /// assert!(lowest == ["a", "b"] && set.len() == 1);
    /// ```
    pub fn drain(&mut self, ranks: impl RangeBounds<usize>) -> Drain<'_, S> {
        let ranks = self.existing_ranks(ranks);
        Drain { set: self, reader: Reader::new(ranks.clone()), ranks }
    }
}
