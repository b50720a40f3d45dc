//! Iterators over a set's entries.

use super::member_buf::MemberBuf;
use super::reader::{Reader, impl_iterator};
use crate::error::Result;
use crate::score::ScoreValue;
use crate::set::{AnySet, LexBound, Query, Range, TypedSet};
use std::marker::PhantomData;
use std::ops::{self, Bound, RangeBounds};

/// Some consecutive entries of a set, from the lowest. It runs from either end and knows its length. `nth`, `skip`,
/// `last` and `count` take O(log n) at most.
///
/// A member over 64 bytes is copied into the global allocator, which aborts without memory.
/// [`TypedSet::visit`] copies nothing.
#[derive(Clone)]
#[must_use]
pub struct Iter<'a, S = f64> {
    set: &'a AnySet,
    reader: Reader,
    score: PhantomData<S>,
}

impl_iterator!(Iter<'_, S>, (MemberBuf, S), |(member, score)| (member, S::from_score(score)));

/// The members of a set, from [`TypedSet::keys`]. It works as [`Iter`] does.
#[derive(Clone)]
#[must_use]
pub struct Keys<'a, S = f64> {
    set: &'a TypedSet<S>,
    reader: Reader,
}

impl_iterator!(Keys<'_, S>, MemberBuf, |(member, _)| member);

/// The scores of a set, from [`TypedSet::values`]. It works as [`Iter`] does, but never allocates.
#[derive(Clone)]
#[must_use]
pub struct Values<'a, S = f64> {
    set: &'a TypedSet<S>,
    reader: Reader,
}

impl_iterator!(Values<'_, S>, S, |(_, score)| S::from_score(score));

impl<'a, S: ScoreValue> IntoIterator for &'a TypedSet<S> {
    type Item = (MemberBuf, S);
    type IntoIter = Iter<'a, S>;

    fn into_iter(self) -> Iter<'a, S> {
        self.iter()
    }
}

/// The entries of a set that it owns. It works as [`Iter`] does, and frees the set when it is dropped.
#[must_use]
pub struct IntoIter<S = f64> {
    set: TypedSet<S>,
    reader: Reader,
}

impl_iterator!(IntoIter<S>, (MemberBuf, S), |(member, score)| (member, S::from_score(score)));

/// This consumes the set. [`TypedSet::iter`] gives the same entries and leaves it.
impl<S: ScoreValue> IntoIterator for TypedSet<S> {
    type Item = (MemberBuf, S);
    type IntoIter = IntoIter<S>;

    fn into_iter(self) -> IntoIter<S> {
        IntoIter { reader: Reader::new(0..self.len()), set: self }
    }
}

fn lex_bound<'a>(bound: Bound<&'a (impl AsRef<[u8]> + 'a)>, if_unbounded: LexBound<'a>) -> LexBound<'a> {
    match bound {
        Bound::Included(member) => LexBound::Included(member.as_ref()),
        Bound::Excluded(member) => LexBound::Excluded(member.as_ref()),
        Bound::Unbounded => if_unbounded,
    }
}

impl<S: ScoreValue> TypedSet<S> {
    fn iter_ranks(&self, ranks: ops::Range<usize>) -> Iter<'_, S> {
        Iter { set: self.erased(), reader: Reader::new(ranks), score: PhantomData }
    }

    /// Those of `ranks` at which the set has an entry.
    pub(super) fn existing_ranks(&self, ranks: impl RangeBounds<usize>) -> ops::Range<usize> {
        let start = match ranks.start_bound() {
            Bound::Included(&rank) => rank,
            Bound::Excluded(&rank) => rank.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match ranks.end_bound() {
            Bound::Included(&rank) => rank.saturating_add(1),
            Bound::Excluded(&rank) => rank,
            Bound::Unbounded => usize::MAX,
        };
        let end = end.min(self.len());
        start.min(end)..end
    }

    /// All entries, from the lowest score.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// let top: Vec<String> = set.iter().rev().take(2).map(|(member, _)| member.to_string()).collect();
    /// assert_eq!(top, ["c", "b"]);
    /// ```
    pub fn iter(&self) -> Iter<'_, S> {
        self.iter_ranks(0..self.len())
    }

    /// All members, from the lowest score.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 2.0), ("b", 1.0)]);
    /// assert!(set.keys().eq(["b", "a"]));
    /// ```
    #[doc(alias = "members")]
    pub fn keys(&self) -> Keys<'_, S> {
        Keys { set: self, reader: Reader::new(0..self.len()) }
    }

    /// All scores, from the lowest.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 2.0), ("b", 1.0)]);
    /// assert!(set.values().eq([1.0, 2.0]));
    /// ```
    pub fn values(&self) -> Values<'_, S> {
        Values { set: self, reader: Reader::of_scores(0..self.len()) }
    }

    /// The entries at these ranks, as far as there are any. O(1).
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!(set.range_by_rank(1..10).map(|(_, score)| score).sum::<f64>(), 5.0);
    /// ```
    pub fn range_by_rank(&self, ranks: impl RangeBounds<usize>) -> Iter<'_, S> {
        self.iter_ranks(self.existing_ranks(ranks))
    }

    /// The entries with these scores. A range that starts after its end is empty. O(log n).
    ///
    /// To fill a list that you reuse, use [`range`](Self::range). To read without copying, use [`visit`](Self::visit).
    ///
    /// # Panics
    /// If a bound is NaN or of another type, where [`try_range`](Self::try_range) gives an error.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!((set.range_by_score(1.0..3.0).len(), set.range_by_score(1.0..=3.0).len()), (2, 3));
    /// ```
    pub fn range_by_score(&self, scores: impl RangeBounds<S>) -> Iter<'_, S> {
        self.try_range(Range::scores(scores)).unwrap_or_else(|error| panic!("{error}"))
    }

    /// The entries with these members, in a set whose scores are all equal: see [`Range::Lex`]. O(log n).
    ///
    /// # Panics
    /// If the score type has `seq`, where [`try_range`](Self::try_range) gives an error.
    ///
    /// ```
    /// # use zset_core::*;
    /// let words = ZSet::from([("ant", 0.0), ("bat", 0.0), ("bee", 0.0), ("cat", 0.0)]);
    /// assert_eq!(words.range_by_member("b".."c").len(), 2);
    /// // With `..` or a pair of bounds, name the type.
    /// use std::ops::Bound::{Excluded, Unbounded};
    /// assert_eq!(words.range_by_member::<&str>((Excluded("bat"), Unbounded)).len(), 2);
    /// ```
    pub fn range_by_member<M: AsRef<[u8]>>(&self, members: impl RangeBounds<M>) -> Iter<'_, S> {
        let min = lex_bound(members.start_bound(), LexBound::Lowest);
        let max = lex_bound(members.end_bound(), LexBound::Highest);
        self.try_range(Range::Lex(min, max)).unwrap_or_else(|error| panic!("{error}"))
    }

    /// The entries in any kind of range. O(log n).
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!(set.try_range(Range::Rank(-2, -1))?.len(), 2);
    /// assert!(set.try_range(Range::scores(f64::NAN..)).is_err());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn try_range(&self, range: Range) -> Result<Iter<'_, S>> {
        Ok(self.iter_ranks(self.span(&Query::new(range))?.ranks))
    }
}
