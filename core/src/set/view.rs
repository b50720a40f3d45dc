//! A set as a reader sees it, which may be without some of its entries.
//!
//! A server that may not change data must still not show expired members. So each rule for reading is written
//! over a [`View`], whose ranks count only the entries that are shown:
//!
//! ```text
//! stored rank:  0  1  2  3  4  5        hidden: [1, 2, 4]
//! shown rank:   0  -  -  1  -  2
//! ```

use super::storage::{Storage, on_store};
use super::{AnySet, TypedSet};
use crate::alloc::{Alloc, Vec};
use crate::encoding::{BATCH, Direction};
use crate::error::Result;
use crate::hash::Member;
use crate::score::{ScoreKey, ScoreType, ScoreValue, WideKey};
use std::ops::Range;

/// The stored ranks of some entries, ascending. They hold until the set changes.
pub struct Hidden(Vec<u32>);

#[allow(clippy::len_without_is_empty)]
impl Hidden {
    /// Hides nothing.
    pub fn new(alloc: Alloc) -> Self {
        Self(Vec::new_in(alloc))
    }

    /// How many entries are hidden.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// These ranks and `more`, which are others, in any order.
    pub fn with(&self, more: &mut [u32]) -> Result<Self> {
        more.sort_unstable();
        let mut merged = self.0.allocator().vec(self.0.len() + more.len())?;
        let mut rest = &self.0[..];
        for &rank in &*more {
            let (lower, higher) = rest.split_at(rest.partition_point(|&old| old < rank));
            merged.extend_from_slice(lower);
            merged.push(rank);
            rest = higher;
        }
        merged.extend_from_slice(rest);
        Ok(Self(merged))
    }
}

/// A set without its hidden entries, if it has any. Its ranks count only the others.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(super) set: &'a AnySet,
    hidden: &'a [u32],
}

impl<S: ScoreValue> TypedSet<S> {
    /// All entries.
    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        View { set: self.erased(), hidden: &[] }
    }

    pub(crate) fn view_without<'a>(&'a self, hidden: &'a Hidden) -> View<'a> {
        View { hidden: &hidden.0, ..self.view() }
    }
}

/// What [`Store`](crate::encoding::Store) offers, in shown ranks, and with every key made wide.
/// Where that is inlined, the words that a narrow key gains cost nothing.
#[allow(clippy::len_without_is_empty)]
impl View<'_> {
    #[inline(always)]
    fn storage(&self) -> &Storage {
        &self.set.storage
    }

    /// The type of the scores.
    #[inline(always)]
    pub fn score_type(&self) -> ScoreType {
        self.set.score_type()
    }

    /// The number of entries that are not hidden.
    #[inline]
    pub fn len(&self) -> usize {
        self.set.len() - self.hidden.len()
    }

    /// How many hidden entries come before the shown entry at `rank`.
    #[inline]
    fn hidden_before(&self, rank: usize) -> usize {
        let (mut low, mut high) = (0, self.hidden.len());
        while low < high {
            let middle = low + (high - low) / 2;
            let shown_before_middle = self.hidden[middle] as usize - middle;
            if shown_before_middle <= rank {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }

    /// Takes off one end of `ranks` as many as lie side by side in the store, and gives their stored ranks.
    #[inline]
    fn take_run(&self, ranks: &mut Range<usize>, from: Direction) -> Range<usize> {
        let (run, skipped) = if from == Direction::Ascending {
            let skipped = self.hidden_before(ranks.start);
            let next_gap = self.hidden.get(skipped).map_or(usize::MAX, |&rank| rank as usize - skipped);
            let run = ranks.start..ranks.end.min(next_gap);
            ranks.start = run.end;
            (run, skipped)
        } else {
            let skipped = self.hidden_before(ranks.end - 1);
            let last_gap = self.hidden[..skipped].last().map_or(0, |&rank| rank as usize + 1 - skipped);
            let run = ranks.start.max(last_gap)..ranks.end;
            ranks.end = run.start;
            (run, skipped)
        };
        run.start + skipped..run.end + skipped
    }

    #[inline(always)]
    pub(super) fn find(&self, member: Member) -> Option<(usize, WideKey)> {
        let (stored, key) =
            on_store!(self.storage(), store => store.rank(member).map(|(rank, key)| (rank, key.resize())))?;
        let skipped = self.hidden.binary_search(&(stored as u32)).err()?;
        Some((stored - skipped, key))
    }

    pub(super) fn key(&self, member: Member) -> Option<WideKey> {
        if self.hidden.is_empty() {
            on_store!(self.storage(), store => store.key(member).map(ScoreKey::resize))
        } else {
            self.find(member).map(|(_, key)| key)
        }
    }

    /// Looks up the first `N` words of at most [`BATCH`] members' keys.
    pub(super) fn keys<const N: usize>(&self, members: &[Member], keys: &mut [Option<ScoreKey<N>>]) {
        if self.hidden.is_empty() {
            return on_store!(self.storage(), store => {
                let mut stored = [None; BATCH];
                store.keys(members, &mut stored[..members.len()]);
                keys.iter_mut().zip(&stored).for_each(|(key, stored)| *key = stored.map(ScoreKey::resize));
            });
        }
        for (key, &member) in keys.iter_mut().zip(members) {
            *key = self.key(member).map(ScoreKey::resize);
        }
    }

    #[inline]
    pub(super) fn lower_bound(&self, key: WideKey, member: &[u8]) -> usize {
        let stored = on_store!(self.storage(), store => store.lower_bound(key.resize(), member));
        stored - self.hidden.partition_point(|&rank| (rank as usize) < stored)
    }

    /// How many entries have a key below this one. `None` is past every key.
    #[inline]
    pub(super) fn count_below(&self, key: Option<WideKey>) -> usize {
        key.map_or_else(|| self.len(), |key| self.lower_bound(key, &[]))
    }

    #[inline]
    pub(super) fn with_entry<T>(&self, rank: usize, read: impl FnMut(&[u8], WideKey) -> T) -> T {
        self.storage().with_entry(rank + self.hidden_before(rank), read)
    }

    #[inline]
    pub(super) fn walk_ranks<E>(
        &self,
        mut ranks: Range<usize>,
        direction: Direction,
        mut visit: impl FnMut(&[u8], WideKey) -> Result<(), E>,
    ) -> Result<(), E> {
        while !ranks.is_empty() {
            let run = self.take_run(&mut ranks, direction);
            self.storage().walk(
                run,
                direction,
                #[inline(always)]
                |member, key| visit(member, key),
            )?;
        }
        Ok(())
    }

    pub(super) fn each_key(&self, mut ranks: Range<usize>, mut visit: impl FnMut(WideKey)) {
        while !ranks.is_empty() {
            let run = self.take_run(&mut ranks, Direction::Ascending);
            on_store!(self.storage(), store => store.each_key(run, |key| visit(key.resize())));
        }
    }

    /// How many different scores there are at `ranks`.
    pub(super) fn distinct_scores(&self, ranks: Range<usize>) -> usize {
        if self.hidden.is_empty() && self.score_type().fields() == 1 {
            return on_store!(self.storage(), store => store.distinct_first_fields(ranks));
        }
        let (mut count, mut last) = (0, None);
        self.each_key(ranks, |key| {
            let score = Some(self.score_type().without_seq(key));
            count += usize::from(std::mem::replace(&mut last, score) != score);
        });
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::set::{LexBound, Query, Range, Ties, ZSet};
    use rand::{RngExt, SeedableRng, rngs::SmallRng};
    use std::ops::Bound;

    fn entries(view: View, query: &Query) -> std::vec::Vec<(std::vec::Vec<u8>, f64)> {
        let mut entries = std::vec::Vec::new();
        view.for_each(&view.span(query).unwrap(), |member, score| entries.push((member.to_vec(), score)));
        entries
    }

    #[test]
    fn a_view_answers_as_a_set_from_which_the_hidden_entries_were_removed() {
        let mut rng = SmallRng::seed_from_u64(1);
        for round in 0..300 {
            let (len, scores) = ([5, 40, 600][round % 3], [1, 30][round % 2]);
            let name = |number: usize| format!("m{number}").into_bytes();
            let (mut whole, mut rest, mut gone) = (ZSet::new(), ZSet::new(), std::vec::Vec::new());
            let share = rng.random();
            for member in (0..len).map(name) {
                let score = f64::from(rng.random_range(0..scores));
                whole.add(&member, score).unwrap();
                if rng.random_bool(share) {
                    gone.push(member);
                } else {
                    rest.add(&member, score).unwrap();
                }
            }
            let mut hidden = Hidden::new(Alloc::default());
            for some in gone.chunks(7) {
                let ranks =
                    some.iter().map(|member| whole.rank(member, Direction::Ascending).unwrap() as u32);
                hidden = hidden.with(&mut ranks.collect::<std::vec::Vec<_>>()).unwrap();
            }
            let view = whole.view_without(&hidden);
            for direction in [Direction::Ascending, Direction::Descending].repeat(10) {
                let (member, score) =
                    (name(rng.random_range(0..len)), f64::from(rng.random_range(0..scores)));
                assert_eq!(
                    view.rank_and_score(&member, direction),
                    rest.view().rank_and_score(&member, direction)
                );
                for ties in [Ties::Min, Ties::Max, Ties::Dense] {
                    assert_eq!(
                        view.tie_rank(&member, ties, direction),
                        rest.tie_rank(&member, ties, direction)
                    );
                }
                for range in [
                    Range::Rank(rng.random_range(-20..20), rng.random_range(-20..20)),
                    Range::Score(Bound::Included(score), Bound::Excluded(score + 9.0)),
                    Range::Lex(LexBound::Excluded(&member), LexBound::Highest),
                ] {
                    let query = Query::new(range).direction(direction).offset(rng.random_range(0..3));
                    assert_eq!(entries(view, &query), entries(rest.view(), &query));
                    assert_eq!(view.stats(&query), rest.stats(&query));
                }
            }
        }
    }
}
