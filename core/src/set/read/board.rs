//! Leaderboards: ranks that equal scores share, a member's neighbours, and a cap on the size.

use crate::encoding::Direction;
use crate::error::Result;
use crate::hash::Member;
use crate::score::ScoreValue;
use crate::set::{Query, Span, TypedList, TypedSet, View};

/// Which rank equal scores share, whatever their `seq`. The examples are for the scores 10, 20, 20, 30.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ties {
    /// The first of theirs: 0, 1, 1, 3. O(log n).
    Min,
    /// The last of theirs: 0, 2, 2, 3. O(log n).
    Max,
    /// The number of different scores before them: 0, 1, 1, 2. O(rank), reading only scores.
    Dense,
}

impl View<'_> {
    /// As [`TypedSet::tie_rank`].
    pub fn tie_rank(&self, member: &[u8], ties: Ties, direction: Direction) -> Option<usize> {
        let (key, fields) = (self.key(Member::new(member))?, self.score_type().fields());
        let lower = || 0..self.count_below(Some(key.prefix(fields)));
        let higher = || self.count_below(key.after_prefix(fields))..self.len();
        let ascending = direction == Direction::Ascending;
        let before = || if ascending { lower() } else { higher() };
        Some(match ties {
            Ties::Min => before().len(),
            Ties::Max => self.len() - 1 - if ascending { higher() } else { lower() }.len(),
            Ties::Dense => self.distinct_scores(before()),
        })
    }

    /// The rank of the first entry, and the entries.
    pub fn span_around(
        &self,
        member: &[u8],
        before: usize,
        after: usize,
        direction: Direction,
    ) -> Option<(usize, Span)> {
        let (rank, _) = self.rank_and_score(member, direction)?;
        let first = rank.saturating_sub(before);
        let query = Query::first(after.saturating_add(rank - first + 1), direction).offset(first);
        Some((first, self.span(&query).ok()?))
    }
}

impl<S: ScoreValue> TypedSet<S> {
    /// The rank in `direction` that a member shares with those of equal score.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 9.0), ("b", 9.0), ("c", 1.0)]);
    /// assert_eq!(set.tie_rank(b"c", Ties::Dense, Direction::Descending), Some(1));
    /// ```
    pub fn tie_rank(&self, member: &[u8], ties: Ties, direction: Direction) -> Option<usize> {
        self.view().tie_rank(member, ties, direction)
    }

    /// Copies to `out` a member with up to `before` entries before it and `after` after it in `direction`. Gives
    /// the rank of the first, or `None` if the member is not in the set. O(log n + m).
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// let mut list = List::new();
    /// set.around(b"c", 1, 1, Direction::Ascending, &mut list)?;
    /// assert_eq!(list.iter().map(|(member, _)| member).collect::<Vec<_>>(), [b"b", b"c"]);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn around(
        &self,
        member: &[u8],
        before: usize,
        after: usize,
        direction: Direction,
        out: &mut TypedList<S>,
    ) -> Result<Option<usize>> {
        out.clear();
        let Some((first, span)) = self.view().span_around(member, before, after, direction) else {
            return Ok(None);
        };
        self.copy_span(&span, out).map(|()| Some(first))
    }

    /// Keeps the first `keep` members in `direction`, and says how many it removed. O(log n + m), and needs no
    /// memory.
    ///
    /// ```
    /// # use zset_core::*;
    /// let mut set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!(set.trim(1, Direction::Descending), 2);
    /// assert!(set.contains("c"));
    /// ```
    pub fn trim(&mut self, keep: usize, direction: Direction) -> usize {
        self.remove_range(&Query::first(usize::MAX, direction).offset(keep)).expect("ranks are always valid")
    }
}
