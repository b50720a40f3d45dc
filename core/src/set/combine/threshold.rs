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
//! bound does not count, since later fields, `seq` or the members decide then.
//!
//! [`budget`](super::budget) decides whether to search, and when to give up.

use super::arithmetic::{Aggregate, Arithmetic, Membership, Weight};
use super::combination::Combination;
use super::indexed_pool::IndexedPool;
use super::input::{Batch, Input, in_batches};
use super::pool::Pool;
use crate::alloc::{Alloc, Vec};
use crate::encoding::BATCH;
use crate::encoding::Direction::{self, Ascending, Descending};
use crate::error::Result;
use crate::hash::Member;
use crate::score::{MAX_FIELDS, Score, ScoreKey, ScoreType, ZERO, float_to_word};
use crate::set::read::selection::{Part, Selection};
use arrayvec::ArrayVec;
use std::ops::RangeInclusive;

/// How many entries each walk takes at first. Then it goes half as far again each round.
const FIRST_STEP: usize = 4;
/// Finding a place in an input and starting to read there costs about so many look-ups.
const COST_OF_A_SEEK: usize = 4;
/// Copying and hashing so many bytes of a member costs about one look-up.
const BYTES_FOR_A_LOOK_UP: usize = 256;

impl<I: Input> Combination<'_, I> {
    /// Whether a member's total is simply the first of its weighted scores from `end`, as in a merge of timelines.
    /// Then the walks meet that score themselves, and nothing is looked up.
    fn is_a_merge(&self, end: Direction) -> bool {
        let best_score = if end == Ascending { Aggregate::Min } else { Aggregate::Max };
        self.membership == Membership::Any && self.aggregate == best_score
    }

    /// What a search from `end` pays for each entry that it meets.
    pub fn cost_of_an_entry(&self, end: Direction) -> usize {
        if self.is_a_merge(end) { 1 } else { self.inputs.iter().map(|(input, _)| input.look_up_cost()).sum() }
    }

    fn cost_of_starting(&self) -> usize {
        self.inputs.len() * 2 * COST_OF_A_SEEK
    }

    /// That of starting, and of one round.
    pub fn least_cost_of_a_search(&self, end: Direction) -> usize {
        let one_walk = COST_OF_A_SEEK + FIRST_STEP * self.cost_of_an_entry(end);
        self.inputs.len().saturating_mul(one_walk).saturating_add(self.cost_of_starting())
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
    fn start<const N: usize>(input: &impl Input, alloc: Alloc) -> Result<Self> {
        let one = float_to_word(1.0);
        let mut walk = Self { ends: ArrayVec::new(), left: input.len(), lowest: one, highest: one };
        if input.score_type().is_some() {
            for end in [Ascending, Descending] {
                walk.read::<N>(input, Part::first(1, end), alloc, &mut |_| Ok(()))?;
            }
        }
        Ok(walk)
    }

    /// Passes some entries to `meet`, and narrows the bounds to the last of them.
    fn read<const N: usize>(
        &mut self,
        input: &impl Input,
        part: Part,
        alloc: Alloc,
        meet: &mut dyn FnMut(&Batch<N>) -> Result<()>,
    ) -> Result<()> {
        let bound = if part.direction == Ascending { &mut self.lowest } else { &mut self.highest };
        let words_of = |key: ScoreKey<N>| key.0;
        in_batches(input, part, alloc, words_of, |batch| {
            if let Some((_, words)) = batch.entries().last() {
                *bound = words[0];
            }
            Ok(meet(batch)?)
        })
    }

    /// The first words at which a total can be at its lowest or highest. Arithmetic keeps the order of scores, but
    /// for a NaN, which can come only from an infinity or from 0.
    fn extremes(&self) -> [u64; 3] {
        [self.lowest, ZERO.clamp(self.lowest, self.highest), self.highest]
    }
}

/// Walks through all inputs, from one end of the result.
pub(super) struct Search<'a, I, A, const W: usize, const N: usize> {
    of: &'a Combination<'a, I>,
    arithmetic: A,
    best_end: Direction,
    /// One for each input.
    walks: Vec<Walk>,
    /// How many entries each walk has been asked for.
    depth: usize,
    /// The members of the result that have been met, with their totals. In a merge, only those totals are final that
    /// are past the bound.
    found: IndexedPool<W>,
    /// What it has cost so far.
    pub spent: usize,
}

impl<'a, I: Input, A: Arithmetic<W, N>, const W: usize, const N: usize> Search<'a, I, A, W, N> {
    pub fn start(of: &'a Combination<'a, I>, arithmetic: A, best_end: Direction) -> Result<Self> {
        let (walks, found) = (of.alloc.vec(of.inputs.len())?, IndexedPool::new(of.alloc));
        let mut search =
            Self { of, arithmetic, best_end, walks, depth: 0, found, spent: of.cost_of_starting() };
        let mut has_negative_factor = false;
        for &(input, weight) in of.inputs {
            let walk = Walk::start::<N>(input, of.alloc)?;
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

    pub fn into_totals(self) -> Pool<W> {
        self.found.into_pool()
    }

    fn next_step(&self) -> usize {
        FIRST_STEP.max(self.depth / 2)
    }

    /// `None` if there is nothing left to read.
    pub fn cost_of_next_round(&self) -> Option<usize> {
        let (mut entries, mut seeks) = (0, 0);
        for walk in self.walks.iter().filter(|walk| walk.left > 0) {
            entries += walk.left.min(self.next_step() * walk.ends.len());
            seeks += walk.ends.len();
        }
        (entries > 0).then(|| entries * self.of.cost_of_an_entry(self.best_end) + seeks * COST_OF_A_SEEK)
    }

    /// Takes some more entries from each end that is walked.
    pub fn advance(&mut self) -> Result<()> {
        let step = self.next_step();
        self.spent += self.cost_of_next_round().unwrap_or(0);
        self.depth += step;
        let Self { of, arithmetic, best_end, ref mut walks, ref mut found, ref mut spent, .. } = *self;
        for (walk, &(input, weight)) in walks.iter_mut().zip(of.inputs) {
            let mut meet = |batch: &Batch<N>| {
                let members = batch.members();
                *spent +=
                    members.iter().map(|member| member.bytes.len() / BYTES_FOR_A_LOOK_UP).sum::<usize>();
                if of.is_a_merge(best_end) {
                    add_scores(arithmetic, batch, weight, found)
                } else {
                    add_totals(of, arithmetic, members, found)
                }
            };
            for index in 0..walk.ends.len() {
                let ((end, offset), count) = (walk.ends[index], step.min(walk.left));
                if count > 0 {
                    walk.read(input, Part { offset, ..Part::first(count, end) }, of.alloc, &mut meet)?;
                    walk.ends[index].1 += count;
                    walk.left -= count;
                }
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
        Ok(so_far.map(|[(lowest, _), (highest, _)]| match self.best_end {
            // A merge may have met a member with only a poor score, however poor, and have yet to meet its best.
            Ascending if self.of.is_a_merge(Ascending) => lowest..=u64::MAX,
            Descending if self.of.is_a_merge(Descending) => 0..=highest,
            _ => lowest..=highest,
        }))
    }

    /// Whether no member that has yet to be met can be selected.
    pub fn has_found(&self, selection: &Selection) -> Result<bool> {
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

/// Works one input's entries into the totals in `found`.
fn add_scores<const W: usize, const N: usize>(
    arithmetic: impl Arithmetic<W, N>,
    batch: &Batch<N>,
    weight: Weight,
    found: &mut IndexedPool<W>,
) -> Result<()> {
    found.reserve(found.pool.len() + batch.members().len())?;
    for (member, words) in batch.entries() {
        let next = arithmetic.weigh(ScoreKey(words), weight);
        found.insert_or_combine(member, next, |total, next| arithmetic.combine(total, next))?;
    }
    Ok(())
}

/// Adds to `found` those of at most [`BATCH`] members that are in the result.
fn add_totals<const W: usize, const N: usize>(
    of: &Combination<impl Input>,
    arithmetic: impl Arithmetic<W, N>,
    members: &[Member],
    found: &mut IndexedPool<W>,
) -> Result<()> {
    let mut members: ArrayVec<Member, BATCH> = members.iter().copied().collect();
    let mut totals = [None; BATCH];
    for &(input, weight) in of.inputs {
        if members.is_empty() {
            return Ok(());
        }
        let keys = &mut [None; BATCH][..members.len()];
        input.look_up(&members, keys)?;
        let mut kept = 0;
        for (index, key) in keys.iter().enumerate() {
            let total = match *key {
                Some(key) => Some(with_score(of, arithmetic, totals[index], key, weight)),
                None if of.membership == Membership::Any => totals[index],
                None => continue,
            };
            (members[kept], totals[kept]) = (members[index], total);
            kept += 1;
        }
        members.truncate(kept);
    }
    found.reserve(found.pool.len() + members.len())?;
    found.prefetch(&members);
    for (&member, total) in members.iter().zip(totals) {
        if let Some(total) = total {
            // Another walk may have met it already, and found the same.
            found.insert(member, total)?;
        }
    }
    Ok(())
}
