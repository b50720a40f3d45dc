//! Iterators over a set's entries.

use super::member_buf::{INLINE_MAX, MemberBuf};
use crate::encoding::Direction;
use crate::error::Result;
use crate::score::{Score, ScoreValue};
use crate::set::{AnySet, LexBound, Query, Range, TypedSet};
use arrayvec::ArrayVec;
use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::ops::{self, Bound, RangeBounds};

/// The most entries that are copied out in one go.
const LONGEST_RUN: usize = 24;

/// Some consecutive entries of a set, from the lowest. It runs from either end and knows its length. `nth`, `skip`,
/// `last` and `count` take O(log n) at most.
///
/// A member over 64 bytes is copied into the global allocator, which aborts without memory.
/// [`TypedSet::visit`] copies nothing.
#[derive(Clone)]
#[must_use]
pub struct Iter<'a, S = f64> {
    entries: Entries<'a>,
    score: PhantomData<S>,
}

/// The part that is the same for every score type.
#[derive(Clone)]
struct Entries<'a> {
    set: &'a AnySet,
    /// Of those that are still to come.
    ranks: ops::Range<usize>,
    /// Finding a rank takes a descent, so its neighbours are copied too. The next one from `end` is last.
    run: ArrayVec<(MemberBuf, Score), LONGEST_RUN>,
    end: Direction,
    /// It doubles while one end is followed, so that taking a few entries copies only a few.
    run_len: usize,
}

impl Entries<'_> {
    #[inline]
    fn take(&mut self, end: Direction) -> Option<(MemberBuf, Score)> {
        if self.ranks.is_empty() {
            return None;
        }
        if self.run.is_empty() || end != self.end {
            self.copy_run(end);
        }
        if end == Direction::Ascending {
            self.ranks.next()
        } else {
            self.ranks.next_back()
        };
        self.run.pop()
    }

    fn copy_run(&mut self, end: Direction) {
        self.run_len = if end == self.end { (2 * self.run_len).clamp(1, LONGEST_RUN) } else { 1 };
        let (ops::Range { start, end: stop }, len) = (self.ranks.clone(), self.run_len.min(self.ranks.len()));
        let ranks = if end == Direction::Ascending { start..start + len } else { stop - len..stop };
        (self.end, self.run) = (end, ArrayVec::new());
        let score_type = self.set.score_type();
        let _ = self.set.view().walk_ranks(ranks, end, |member, key| {
            // A long member is not allocated before it is asked for.
            if member.len() > INLINE_MAX && !self.run.is_empty() {
                return Err(());
            }
            self.run.push((MemberBuf::new(member), score_type.score(key)));
            Ok(())
        });
        self.run.reverse();
    }

    fn skip(&mut self, count: usize, end: Direction) {
        let count = count.min(self.ranks.len());
        if end == Direction::Ascending {
            self.ranks.start += count
        } else {
            self.ranks.end -= count
        }
        if end == self.end && count <= self.run.len() {
            self.run.truncate(self.run.len() - count);
        } else {
            (self.run, self.run_len) = (ArrayVec::new(), 0);
        }
    }
}

impl<S: ScoreValue> Iterator for Iter<'_, S> {
    type Item = (MemberBuf, S);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.entries.take(Direction::Ascending).map(|(member, score)| (member, S::from_score(score)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.entries.ranks.size_hint()
    }

    fn nth(&mut self, count: usize) -> Option<Self::Item> {
        self.entries.skip(count, Direction::Ascending);
        self.next()
    }

    fn count(self) -> usize {
        self.len()
    }

    fn last(mut self) -> Option<Self::Item> {
        self.next_back()
    }
}

impl<S: ScoreValue> DoubleEndedIterator for Iter<'_, S> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        self.entries.take(Direction::Descending).map(|(member, score)| (member, S::from_score(score)))
    }

    fn nth_back(&mut self, count: usize) -> Option<Self::Item> {
        self.entries.skip(count, Direction::Descending);
        self.next_back()
    }
}

impl<S: ScoreValue> ExactSizeIterator for Iter<'_, S> {}

impl<S: ScoreValue> FusedIterator for Iter<'_, S> {}

impl<S: ScoreValue> fmt::Debug for Iter<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

impl<'a, S: ScoreValue> IntoIterator for &'a TypedSet<S> {
    type Item = (MemberBuf, S);
    type IntoIter = Iter<'a, S>;

    fn into_iter(self) -> Iter<'a, S> {
        self.iter()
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
        let entries = Entries {
            set: self.erased(),
            ranks,
            run: ArrayVec::new(),
            end: Direction::Ascending,
            run_len: 0,
        };
        Iter { entries, score: PhantomData }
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

    /// The entries at these ranks, as far as there are any. O(1).
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!(set.range_by_rank(1..10).map(|(_, score)| score).sum::<f64>(), 5.0);
    /// ```
    pub fn range_by_rank(&self, ranks: impl RangeBounds<usize>) -> Iter<'_, S> {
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
        self.iter_ranks(start.min(end)..end)
    }

    /// The entries with these scores. A range that starts after its end is empty. O(log n).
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
