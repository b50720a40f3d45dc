//! The entries after a position. Unlike an offset, a position stays right while entries come and go before it.

use crate::encoding::Direction;
use crate::error::Result;
use crate::hash::Member;
use crate::score::{Score, ScoreValue};
use crate::set::{Query, Span, TypedList, TypedSet, View};

impl View<'_> {
    /// Up to `count` entries that come after this score and member in `direction`.
    pub fn span_after(
        &self,
        score: Score,
        member: &[u8],
        count: usize,
        direction: Direction,
    ) -> Result<Span> {
        let score_type = self.score_type();
        let key = score_type.key(score)?;
        // The entries before the position end at the first rank, and those after it start at the second.
        let (end_of_lower, start_of_higher) = match self.find(Member::new(member)) {
            Some((rank, key_now)) if score_type.without_seq(key_now) == key => (rank, rank + 1),
            // Its place among equal scores has gone with it. Any of those may be yet to come, in either direction.
            _ if score_type.has_seq() => {
                (self.count_below(key.after_prefix(score_type.fields())), self.count_below(Some(key)))
            }
            _ => {
                let rank = self.lower_bound(key, member);
                (rank, rank)
            }
        };
        let beyond = match direction {
            Direction::Ascending => start_of_higher..self.len(),
            Direction::Descending => 0..end_of_lower,
        };
        Ok(Span { ranks: Query::first(count, direction).take_from(beyond), direction })
    }
}

impl<S: ScoreValue> TypedSet<S> {
    /// Copies to `out` up to `count` entries that come strictly after `member` at `score` in `direction`, nearest
    /// first. The member need not be in the set. O(log n + m), however many scores are equal.
    ///
    /// With `seq`, only a member that still has `score` has a place among equal scores. For any other, this starts
    /// with the first entry of that score. So it may repeat entries. But a member that has left `score` and come back
    /// has a new place, and the entries that it passed are skipped.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("c", 1.0), ("d", 2.0)]);
    /// let mut page = List::new();
    /// set.after(b"b", 1.0, 10, Direction::Ascending, &mut page)?;
    /// assert_eq!(page.iter().map(|(member, _)| member).collect::<Vec<_>>(), [b"c", b"d"]);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn after(
        &self,
        member: &[u8],
        score: S,
        count: usize,
        direction: Direction,
        out: &mut TypedList<S>,
    ) -> Result<()> {
        out.clear();
        self.copy_span(&self.view().span_after(score.into(), member, count, direction)?, out)
    }
}
