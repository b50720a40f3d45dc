//! What all iterators over a set share: copying out the entries at some ranks, from either end.

use super::member_buf::{INLINE_MAX, MemberBuf};
use crate::encoding::Direction;
use crate::score::Score;
use crate::set::AnySet;
use arrayvec::ArrayVec;
use std::ops::Range;

/// The most entries that are copied out in one go.
const LONGEST_RUN: usize = 24;

/// An iterator's progress. It does not hold the set, so that an iterator can borrow that or own it. Each call must
/// be given the same set, unchanged.
#[derive(Clone)]
pub(super) struct Reader {
    /// The ranks of the entries that are still to come.
    ranks: Range<usize>,
    /// Finding a rank takes a descent, so its neighbours are copied too. The next one from `end` is last.
    run: ArrayVec<(MemberBuf, Score), LONGEST_RUN>,
    end: Direction,
    /// It doubles while one end is followed, so that taking a few entries copies only a few.
    run_len: usize,
    copies_members: bool,
}

impl Reader {
    pub fn new(ranks: Range<usize>) -> Self {
        Self { ranks, run: ArrayVec::new(), end: Direction::Ascending, run_len: 0, copies_members: true }
    }

    /// A reader that gives every member as empty, and so never allocates.
    pub fn of_scores(ranks: Range<usize>) -> Self {
        Self { copies_members: false, ..Self::new(ranks) }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.ranks.len()
    }

    #[inline]
    pub fn take(&mut self, set: &AnySet, end: Direction) -> Option<(MemberBuf, Score)> {
        if self.ranks.is_empty() {
            return None;
        }
        if self.run.is_empty() || end != self.end {
            self.copy_run(set, end);
        }
        if end == Direction::Ascending {
            self.ranks.next()
        } else {
            self.ranks.next_back()
        };
        self.run.pop()
    }

    fn copy_run(&mut self, set: &AnySet, end: Direction) {
        self.run_len = if end == self.end { (2 * self.run_len).clamp(1, LONGEST_RUN) } else { 1 };
        let (Range { start, end: stop }, len) = (self.ranks.clone(), self.run_len.min(self.ranks.len()));
        let ranks = if end == Direction::Ascending { start..start + len } else { stop - len..stop };
        (self.end, self.run) = (end, ArrayVec::new());
        let score_type = set.score_type();
        let _ = set.view().walk_ranks(ranks, end, |member, key| {
            let member = if self.copies_members { member } else { &[] };
            // A long member is not allocated before it is asked for.
            if member.len() > INLINE_MAX && !self.run.is_empty() {
                return Err(());
            }
            self.run.push((MemberBuf::new(member), score_type.score(key)));
            Ok(())
        });
        self.run.reverse();
    }

    pub fn skip(&mut self, count: usize, end: Direction) {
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

/// Implements the iterator traits and `Debug` for a struct with the fields `set` and `reader`. `$convert` makes an
/// item of what the reader gives.
macro_rules! impl_iterator {
    ($iterator:ty, $item:ty, $convert:expr) => {
        impl<S: $crate::score::ScoreValue> Iterator for $iterator {
            type Item = $item;

            #[inline]
            fn next(&mut self) -> Option<$item> {
                self.reader.take(self.set.erased(), $crate::encoding::Direction::Ascending).map($convert)
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                (self.reader.len(), Some(self.reader.len()))
            }

            fn nth(&mut self, count: usize) -> Option<$item> {
                self.reader.skip(count, $crate::encoding::Direction::Ascending);
                self.next()
            }

            fn count(self) -> usize {
                self.len()
            }

            fn last(mut self) -> Option<$item> {
                self.next_back()
            }
        }

        impl<S: $crate::score::ScoreValue> DoubleEndedIterator for $iterator {
            #[inline]
            fn next_back(&mut self) -> Option<$item> {
                self.reader.take(self.set.erased(), $crate::encoding::Direction::Descending).map($convert)
            }

            fn nth_back(&mut self, count: usize) -> Option<$item> {
                self.reader.skip(count, $crate::encoding::Direction::Descending);
                self.next_back()
            }
        }

        impl<S: $crate::score::ScoreValue> ExactSizeIterator for $iterator {}

        impl<S: $crate::score::ScoreValue> std::iter::FusedIterator for $iterator {}

        /// Shows the items that are still to come.
        impl<S: $crate::score::ScoreValue> std::fmt::Debug for $iterator {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let mut reader = self.reader.clone();
                let next = || reader.take(self.set.erased(), $crate::encoding::Direction::Ascending);
                f.debug_list().entries(std::iter::from_fn(next).map($convert)).finish()
            }
        }
    };
}

pub(super) use impl_iterator;
