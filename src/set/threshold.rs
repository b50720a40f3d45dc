//! Finding the best few of a union or an intersection without going through all of it: Fagin's threshold algorithm.
//!
//! Each input is walked from its best end. A member that a walk meets is looked up in every input, which gives its
//! total. A member that no walk has met can have only scores that are still to come, and those bound its total:
//!
//! ```text
//! the top 2 of a sum:   a:  x 9   y 8   z 5 | ...        met:      x 16, y 17, z 5, w 8
//!                       b:  y 9   w 8   x 7 | ...        not met:  at most 5 + 7
//! ```
//!
//! The walks end once enough totals are past that bound. Only first fields are compared, and a total that equals the
//! bound does not count, since later fields, `seq` or the members decide then. If the walks take too long they give up.

use super::arithmetic::{Aggregate, Arithmetic, Membership, Weight};
use super::indexed_pool::IndexedPool;
use super::input::{Input, in_batches};
use super::overflow::{LaterFields, cannot_overflow};
use super::pool::Pool;
use super::selection::{Part, Selection};
use crate::alloc::{Alloc, Vec};
use crate::encoding::BATCH;
use crate::encoding::Direction::{self, Ascending, Descending};
use crate::error::Result;
use crate::hash::Member;
use crate::score::{MAX_FIELDS, Score, ScoreKey, ScoreType, ZERO, float_to_word};
use arrayvec::ArrayVec;
use std::ops::RangeInclusive;

/// A walk may make one look-up for so many entries that the whole operation would read. So a walk that gives up has
/// added little to that.
pub(super) const ENTRIES_FOR_A_LOOK_UP: usize = 8;
/// About so many scores can be read in order in the time of one look-up.
const SCORES_FOR_A_LOOK_UP: usize = 16;
/// How many entries each walk takes at first. Then it goes half as far again each round.
const FIRST_STEP: usize = 4;

/// A union or an intersection.
pub(super) struct Combination<'a, I> {
    pub membership: Membership,
    /// In the order in which their scores are combined, which is from the smallest.
    pub inputs: &'a [(&'a I, Weight)],
    pub aggregate: Aggregate,
    pub score_type: ScoreType,
    pub alloc: Alloc,
}

impl<I: Input> Combination<'_, I> {
    fn entries(&self) -> usize {
        self.inputs.iter().map(|(input, _)| input.len()).sum()
    }

    /// How many look-ups the walks may make.
    pub fn budget(&self) -> usize {
        let read_for_the_whole = match self.membership {
            Membership::Any => self.entries(),
            Membership::All => self.inputs[0].0.len(),
        };
        read_for_the_whole / ENTRIES_FOR_A_LOOK_UP
    }

    /// The end of the result that is worth walking towards, if there is one.
    fn best_end(&self, selection: &Selection, budget: usize) -> Option<Direction> {
        let has_no_order = |(input, _): &(&I, Weight)| input.score_type().is_none() && input.len() > 0;
        let is_union = self.membership == Membership::Any;
        match (selection.has_min(), selection.has_max()) {
            // Scores say nothing of a count. And a union can have members that no walk would meet.
            _ if self.aggregate == Aggregate::Count => None,
            _ if is_union && self.inputs.iter().any(has_no_order) => None,
            // Even one step in each input would cost too much.
            _ if self.inputs.len().saturating_pow(2) > budget => None,
            _ if selection.needed().saturating_mul(self.inputs.len()) <= budget => {
                Some(selection.part.direction)
            }
            // The limit is no help, but the bounds may be near an end.
            (true, true) => Some(selection.part.direction),
            (true, false) => Some(Descending),
            (false, true) => Some(Ascending),
            (false, false) => None,
        }
    }

    fn cannot_overflow(&self, budget: usize) -> bool {
        let holds_for = |later_fields| {
            let views = self.inputs.iter().map(|&(input, weight)| (input.as_view(), weight));
            cannot_overflow(views, self.score_type, self.aggregate, later_fields)
        };
        let is_worth_reading =
            self.score_type.fields() > 1 && self.entries() / SCORES_FOR_A_LOOK_UP <= budget;
        holds_for(LaterFields::Unknown) || is_worth_reading && holds_for(LaterFields::Read)
    }

    /// The totals of some members, from which `selection` takes the same as from all. `None` if finding those would
    /// take more than `budget` look-ups.
    #[inline(never)]
    pub fn best_totals<const W: usize, const N: usize>(
        &self,
        arithmetic: impl Arithmetic<W, N>,
        selection: &Selection,
        mut budget: usize,
    ) -> Result<Option<Pool<W>>> {
        let Some(best_end) = self.best_end(selection, budget).filter(|_| self.cannot_overflow(budget)) else {
            return Ok(None);
        };
        let mut search = Search::<_, _, W, N>::start(self, arithmetic, best_end)?;
        let mut depth = 0;
        while !search.has_found(selection)? {
            let step = FIRST_STEP.max(depth / 2);
            depth += step;
            let entries: usize = search.walks.iter().map(|walk| walk.left.min(step * walk.ends.len())).sum();
            let look_ups = entries.saturating_mul(self.inputs.len());
            if entries == 0 || look_ups > budget {
                return Ok(None);
            }
            budget -= look_ups;
            search.advance(step)?;
        }
        Ok(Some(search.found.into_pool()))
    }
}

/// How far one input has been read.
struct Walk {
    /// Each end from which it is read, with the number of entries that were taken there.
    ends: ArrayVec<(Direction, usize), 2>,
    /// The number of entries that have not been met, and bounds for the first words of their keys.
    left: usize,
    lowest: u64,
    highest: u64,
}

impl Walk {
    fn start(input: &impl Input, alloc: Alloc) -> Result<Self> {
        let one = float_to_word(1.0);
        let mut walk = Self { ends: ArrayVec::new(), left: input.len(), lowest: one, highest: one };
        if input.score_type().is_some() {
            for end in [Ascending, Descending] {
                walk.read(input, Part::first(1, end), alloc, &mut |_| Ok(()))?;
            }
        }
        Ok(walk)
    }

    /// Passes some members to `meet`, and narrows the bounds to the last of them.
    fn read(
        &mut self,
        input: &impl Input,
        part: Part,
        alloc: Alloc,
        meet: &mut dyn FnMut(&[Member]) -> Result<()>,
    ) -> Result<()> {
        let bound = if part.direction == Ascending { &mut self.lowest } else { &mut self.highest };
        let first_word = |key: ScoreKey<1>| key.0;
        in_batches(input, part, alloc, first_word, |batch| {
            if let Some((_, [word])) = batch.entries().last() {
                *bound = word;
            }
            Ok(meet(batch.members())?)
        })
    }

    /// The first words at which a total can be at its lowest or highest. Arithmetic keeps the order of scores, but
    /// for a NaN, which can come only from an infinity or from 0.
    fn extremes(&self) -> [u64; 3] {
        [self.lowest, ZERO.clamp(self.lowest, self.highest), self.highest]
    }
}

struct Search<'a, I, A, const W: usize, const N: usize> {
    of: &'a Combination<'a, I>,
    arithmetic: A,
    /// One for each input.
    walks: Vec<Walk>,
    /// The members of the result that have been met, with their totals.
    found: IndexedPool<W>,
}

impl<'a, I: Input, A: Arithmetic<W, N>, const W: usize, const N: usize> Search<'a, I, A, W, N> {
    fn start(of: &'a Combination<'a, I>, arithmetic: A, best_end: Direction) -> Result<Self> {
        let (walks, found) = (of.alloc.vec(of.inputs.len())?, IndexedPool::new(of.alloc));
        let mut search = Self { of, arithmetic, walks, found };
        let mut has_negative_factor = false;
        for &(input, weight) in of.inputs {
            let walk = Walk::start(input, of.alloc)?;
            if of.aggregate == Aggregate::Product && walk.left > 0 {
                for word in walk.extremes() {
                    has_negative_factor |=
                        search.first_word(arithmetic.weigh(search.key(word)?, weight))? < ZERO;
                }
            }
            search.walks.push(walk);
        }
        for (walk, &(input, weight)) in search.walks.iter_mut().zip(of.inputs) {
            let end = if (best_end == Ascending) != weight.is_negative() { Ascending } else { Descending };
            match input.score_type() {
                None => {}
                // Then the best product can come from either end.
                Some(_) if has_negative_factor => walk.ends.extend([(Ascending, 0), (Descending, 0)]),
                Some(_) => walk.ends.push((end, 0)),
            }
        }
        Ok(search)
    }

    /// Takes `step` more entries from each end that is walked.
    fn advance(&mut self, step: usize) -> Result<()> {
        let Self { of, arithmetic, ref mut walks, ref mut found } = *self;
        for (walk, &(input, _)) in walks.iter_mut().zip(of.inputs) {
            for index in 0..walk.ends.len() {
                let ((end, offset), count) = (walk.ends[index], step.min(walk.left));
                let part = Part { offset, ..Part::first(count, end) };
                walk.read(input, part, of.alloc, &mut |members| add_totals(of, arithmetic, members, found))?;
                walk.ends[index].1 += count;
                walk.left -= count;
            }
        }
        Ok(())
    }

    /// A key with this first word, and 0 in its other fields.
    fn key(&self, first_word: u64) -> Result<ScoreKey<N>> {
        let mut key = self.of.score_type.key(Score::from_bits([0; MAX_FIELDS], self.of.score_type))?;
        key.0[0] = first_word;
        Ok(key)
    }

    fn first_word(&self, total: [u64; W]) -> Result<u64> {
        Ok(self.arithmetic.finish(total)?.first())
    }

    /// The first words that a member of the result can have if it has not been met. `None` if there is no such member.
    ///
    /// The extremes go through the very arithmetic that scores do, so the bound is exact to the last rounding.
    fn bound(&self) -> Result<Option<RangeInclusive<u64>>> {
        let is_union = self.of.membership == Membership::Any;
        // The lowest and the highest total from the inputs so far, each after its first word.
        let mut so_far: Option<[(u64, [u64; W]); 2]> = None;
        for (walk, &(_, weight)) in self.walks.iter().zip(self.of.inputs) {
            match walk.left {
                0 if is_union => continue,
                0 => return Ok(None),
                _ => {}
            }
            // In a union, a member may be missing from this input, or from all the earlier ones.
            let before = so_far;
            so_far = before.filter(|_| is_union);
            let earlier_totals = before.into_iter().flatten().map(|(_, total)| Some(total));
            for earlier in earlier_totals.chain((is_union || before.is_none()).then_some(None)) {
                for word in walk.extremes() {
                    let total = with_score(self.of, self.arithmetic, earlier, self.key(word)?, weight);
                    let next = (self.first_word(total)?, total);
                    so_far = Some(so_far.map_or([next; 2], |[low, high]| [low.min(next), high.max(next)]));
                }
            }
        }
        Ok(so_far.map(|[(lowest, _), (highest, _)]| lowest..=highest))
    }

    /// Whether no member that has yet to be met can be selected.
    fn has_found(&self, selection: &Selection) -> Result<bool> {
        let Some(bound) = self.bound()?.filter(|bound| selection.may_include(bound)) else { return Ok(true) };
        let mut settled = 0;
        for record in self.found.pool.records() {
            let key = self.arithmetic.finish(self.found.pool.words(record))?;
            let is_past_bound = match selection.part.direction {
                Ascending => key.first() < *bound.start(),
                Descending => key.first() > *bound.end(),
            };
            settled += usize::from(is_past_bound && selection.is_within_bounds(key.resize()));
        }
        Ok(settled >= selection.needed())
    }
}

/// What a member's score in one more input makes of its total.
#[inline]
fn with_score<const W: usize, const N: usize>(
    of: &Combination<impl Input>,
    arithmetic: impl Arithmetic<W, N>,
    total: Option<[u64; W]>,
    key: ScoreKey<N>,
    weight: Weight,
) -> [u64; W] {
    match (total, of.membership) {
        (None, _) => arithmetic.weigh(key, weight),
        (Some(total), Membership::Any) => arithmetic.combine(total, arithmetic.weigh(key, weight)),
        (Some(total), Membership::All) => arithmetic.intersect(total, key, weight),
    }
}

/// Adds to `found` those of at most [`BATCH`] members that are in the result.
fn add_totals<const W: usize, const N: usize>(
    of: &Combination<impl Input>,
    arithmetic: impl Arithmetic<W, N>,
    members: &[Member],
    found: &mut IndexedPool<W>,
) -> Result<()> {
    if members.is_empty() {
        return Ok(());
    }
    let (mut totals, mut is_in_all) = ([None; BATCH], [true; BATCH]);
    for &(input, weight) in of.inputs {
        let keys = &mut [None; BATCH][..members.len()];
        input.look_up(members, keys)?;
        for (index, key) in keys.iter().enumerate() {
            match *key {
                Some(key) => totals[index] = Some(with_score(of, arithmetic, totals[index], key, weight)),
                None => is_in_all[index] = false,
            }
        }
    }
    found.reserve(found.pool.len() + members.len())?;
    found.prefetch(members);
    for (index, &member) in members.iter().enumerate() {
        if let Some(total) = totals[index].filter(|_| is_in_all[index] || of.membership == Membership::Any) {
            // Another walk may have met it already, and found the same.
            found.insert(member, total)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::set::algebra::by_size;
    use crate::set::arithmetic::Plain;
    use crate::set::storage::{Editor, Storage};
    use crate::set::{View, ZSet};
    use rand::{RngExt, SeedableRng, rngs::SmallRng, seq::IndexedRandom};
    use std::ops::Bound::{Excluded, Included, Unbounded};

    const INF: f64 = f64::INFINITY;
    const AWKWARD: [f64; 12] = [-INF, -f64::MAX, -2.0, -0.1, 0.0, 0.0, 5e-324, 0.1, 1.0, 1e16, f64::MAX, INF];

    fn number(rng: &mut SmallRng, awkward_share: f64) -> f64 {
        if rng.random_bool(awkward_share) {
            *AWKWARD.choose(rng).unwrap()
        } else {
            f64::from(rng.random_range(-10..40)) / 10.0
        }
    }

    /// Small sets are never walked within their budget, though they have the most of what is awkward.
    /// `tests/combine.rs` holds the whole result, which is the measure here, against a model.
    #[test]
    fn without_a_budget_a_walk_selects_what_the_whole_result_gives() {
        let rng = &mut SmallRng::seed_from_u64(1);
        let mut ended_early = 0;
        for _ in 0..20_000 {
            let awkward_share = *[0.0, 0.03, 0.3].choose(rng).unwrap();
            let set = |rng: &mut SmallRng| -> ZSet {
                let len = rng.random_range(0..90);
                (0..len).map(|_| ([rng.random_range(0..50u8)], number(rng, awkward_share))).collect()
            };
            let sets: std::vec::Vec<_> = (0..rng.random_range(1..4)).map(|_| set(rng)).collect();
            let weights: std::vec::Vec<_> = sets.iter().map(|_| number(rng, 0.3)).collect();
            let aggregates = [Aggregate::Sum, Aggregate::Min, Aggregate::Max, Aggregate::Product];
            let aggregate = *aggregates.choose(rng).unwrap();
            let mut part = Part::first(rng.random_range(0..4), *[Ascending, Descending].choose(rng).unwrap());
            let [min, max] = [(); 2].map(|()| Score::from(number(rng, 0.3)));
            part.min = *[Unbounded, Unbounded, Included(min), Excluded(min)].choose(rng).unwrap();
            part.max = *[Unbounded, Unbounded, Included(max), Excluded(max)].choose(rng).unwrap();
            part.offset = rng.random_range(0..3);

            let operands: std::vec::Vec<_> = sets.iter().collect();
            let (membership, whole) = match rng.random() {
                true => (Membership::Any, ZSet::union(&operands, Some(&weights), aggregate).unwrap()),
                false => (Membership::All, ZSet::intersection(&operands, Some(&weights), aggregate).unwrap()),
            };
            let (score_type, alloc) = (ScoreType::FLOAT, Alloc::default());
            let views: std::vec::Vec<View> = sets.iter().map(ZSet::view).collect();
            let inputs = &by_size(&views, Some(&weights[..]), score_type, alloc).unwrap();
            let combination = Combination { membership, inputs, aggregate, score_type, alloc };
            let (selection, arithmetic) = (Selection::new(part, score_type).unwrap(), Plain(aggregate));
            let totals = combination.best_totals(arithmetic, &selection, usize::MAX).unwrap().unwrap();
            ended_early += usize::from(totals.len() < whole.len());

            let mut selected = ZSet::new();
            let Storage::Narrow(store) = &mut selected.storage else { unreachable!() };
            totals.build(&mut Editor::narrow(store), &selection, |total| arithmetic.finish(total)).unwrap();
            assert_eq!(
                selected,
                whole.range_to_set(&part.query()).unwrap(),
                "{sets:?} {weights:?} {aggregate:?}"
            );
        }
        assert!(ended_early > 10_000, "{ended_early}");
    }
}
