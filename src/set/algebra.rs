//! Union, intersection and difference.
//!
//! Floating-point sums depend on their order, so inputs are combined as Redis combines them: from the smallest
//! to the largest, and equal sizes as given.

use super::pool::{IndexedPool, Pool};
use super::{View, ZSet};
use crate::alloc::{Alloc, Vec};
use crate::encoding::{BATCH, Direction};
use crate::error::{Error, Result};
use crate::hash::Member;
use crate::score::ScoreKey;

/// How a member's weighted scores become one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aggregate {
    /// Their sum.
    #[default]
    Sum,
    /// The least.
    Min,
    /// The greatest.
    Max,
    /// The sum of the weights of the inputs that hold the member, whatever its scores.
    Count,
}

pub(super) fn zero_if_nan(score: f64) -> f64 {
    if score.is_nan() { 0.0 } else { score }
}

impl Aggregate {
    fn weigh(self, score: f64, weight: f64) -> f64 {
        if self == Self::Count { weight } else { score * weight }
    }

    /// `next` may be NaN in an intersection, which like Redis's then sums to 0 and is passed over otherwise.
    fn combine(self, total: f64, next: f64) -> f64 {
        match self {
            Self::Sum | Self::Count => zero_if_nan(total + next),
            Self::Min => total.min(next),
            Self::Max => total.max(next),
        }
    }
}

/// Why a walk through an input ended early.
pub(crate) enum Stop {
    Enough,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// An operand. In the module, it can also be one of the server's own sets.
pub(crate) trait Input {
    fn len(&self) -> usize;
    /// Visits each member once, in any order.
    fn each(&self, visit: impl FnMut(&[u8], f64) -> Result<(), Stop>) -> Result<(), Stop>;
    /// Looks up at most [`BATCH`] members. The keys start as `None`.
    fn look_up(&self, members: &[Member], keys: &mut [Option<ScoreKey>]) -> Result<()>;
}

impl Input for View<'_> {
    fn len(&self) -> usize {
        View::len(self)
    }

    fn each(&self, mut visit: impl FnMut(&[u8], f64) -> Result<(), Stop>) -> Result<(), Stop> {
        self.walk_ranks(0..View::len(self), Direction::Ascending, |member, key| visit(member, key.score()))
    }

    fn look_up(&self, members: &[Member], keys: &mut [Option<ScoreKey>]) -> Result<()> {
        self.keys(members, keys);
        Ok(())
    }
}

impl Input for &ZSet {
    fn len(&self) -> usize {
        ZSet::len(self)
    }

    fn each(&self, visit: impl FnMut(&[u8], f64) -> Result<(), Stop>) -> Result<(), Stop> {
        self.view().each(visit)
    }

    fn look_up(&self, members: &[Member], keys: &mut [Option<ScoreKey>]) -> Result<()> {
        self.view().look_up(members, keys)
    }
}

/// Some members of an input, and their scores.
struct Batch<'a> {
    members: [Member<'a>; BATCH],
    scores: [f64; BATCH],
    len: usize,
}

impl<'a> Batch<'a> {
    fn of(pool: &'a Pool) -> Self {
        let mut batch = Self { members: [Member::default(); BATCH], scores: [0.0; BATCH], len: pool.len() };
        for (index, record) in pool.records().enumerate() {
            (batch.members[index], batch.scores[index]) =
                (Member::new(pool.member(record)), pool.score(record));
        }
        batch
    }

    fn members(&self) -> &[Member<'a>] {
        &self.members[..self.len]
    }

    fn entries(&self) -> impl Iterator<Item = (Member<'a>, f64)> {
        self.members().iter().copied().zip(self.scores)
    }

    /// Keeps the members for which `keep(score, score in input)` gives a new score.
    fn filter(&mut self, input: &impl Input, keep: impl Fn(f64, Option<f64>) -> Option<f64>) -> Result<()> {
        let mut keys = [None; BATCH];
        if self.len > 0 {
            input.look_up(self.members(), &mut keys[..self.len])?;
        }
        for (index, key) in keys[..std::mem::take(&mut self.len)].iter().enumerate() {
            if let Some(score) = keep(self.scores[index], key.map(ScoreKey::score)) {
                (self.members[self.len], self.scores[self.len]) = (self.members[index], score);
                self.len += 1;
            }
        }
        Ok(())
    }
}

/// Passes all of `input` to `take` in batches, whose look-ups can then overlap.
fn in_batches(
    input: &impl Input,
    alloc: Alloc,
    mut take: impl FnMut(&mut Batch) -> Result<(), Stop>,
) -> Result<()> {
    let mut waiting = Pool::new(alloc);
    let walked = input.each(|member, score| {
        waiting.push(member, score.to_bits())?;
        if waiting.len() == BATCH {
            take(&mut Batch::of(&waiting))?;
            waiting.clear();
        }
        Ok(())
    });
    match walked.and_then(|()| take(&mut Batch::of(&waiting))) {
        Ok(()) | Err(Stop::Enough) => Ok(()),
        Err(Stop::Failed(error)) => Err(error),
    }
}

/// The inputs with their weights, smallest first.
fn by_size<'a, I: Input>(
    inputs: &'a [I],
    weights: Option<&[f64]>,
    alloc: Alloc,
) -> Result<Vec<(&'a I, f64)>> {
    match weights {
        Some(weights) if weights.len() != inputs.len() => return Err(Error::InvalidArgument),
        Some(weights) if weights.iter().any(|weight| weight.is_nan()) => return Err(Error::NotANumber),
        _ => {}
    }
    let mut sorted = alloc.vec(inputs.len())?;
    sorted.extend(
        inputs.iter().enumerate().map(|(i, input)| (input, weights.map_or(1.0, |weights| weights[i]))),
    );
    sorted.sort_unstable_by_key(|&(input, _)| (input.len(), std::ptr::from_ref(input)));
    Ok(sorted)
}

/// Passes the members that all inputs hold to `take`, with their combined scores.
fn intersect<I: Input>(
    inputs: &[(&I, f64)],
    aggregate: Aggregate,
    alloc: Alloc,
    mut take: impl FnMut(&Batch) -> Result<(), Stop>,
) -> Result<()> {
    let (&(smallest, weight), others) = inputs.split_first().ok_or(Error::InvalidArgument)?;
    in_batches(smallest, alloc, |batch| {
        batch.scores.iter_mut().for_each(|score| *score = zero_if_nan(aggregate.weigh(*score, weight)));
        for &(other, weight) in others {
            batch.filter(other, |total, score| {
                Some(aggregate.combine(total, aggregate.weigh(score?, weight)))
            })?;
        }
        take(batch)
    })
}

fn keep(pool: &mut Pool, batch: &Batch) -> Result<(), Stop> {
    Ok(batch.entries().try_for_each(|(member, score)| pool.push(member.bytes, score.to_bits()).map(drop))?)
}

/// In the methods that take inputs, `self` only lends its options and allocator to the result.
impl ZSet {
    fn sorted(&self, pool: &Pool) -> Result<Self> {
        Ok(self.sibling(pool.build(self.store.policy())?))
    }

    pub(crate) fn union_of(
        &self,
        inputs: &[impl Input],
        weights: Option<&[f64]>,
        aggregate: Aggregate,
    ) -> Result<Self> {
        let mut all = IndexedPool::new(self.alloc());
        let inputs = by_size(inputs, weights, self.alloc())?;
        // Enough for any two inputs, and at most twice what the result needs.
        all.reserve(inputs.iter().rev().take(2).map(|(input, _)| input.len()).sum())?;
        for (input, weight) in inputs {
            in_batches(input, self.alloc(), |batch| {
                all.reserve(all.pool.len() + batch.len)?;
                all.prefetch(batch.members());
                for (member, score) in batch.entries() {
                    let score = zero_if_nan(aggregate.weigh(score, weight));
                    if let Some(record) = all.insert(member, score)? {
                        all.pool.set_score(record, aggregate.combine(all.pool.score(record), score));
                    }
                }
                Ok(())
            })?;
        }
        self.sorted(&all.into_pool())
    }

    pub(crate) fn intersection_of(
        &self,
        inputs: &[impl Input],
        weights: Option<&[f64]>,
        aggregate: Aggregate,
    ) -> Result<Self> {
        let mut common = Pool::new(self.alloc());
        intersect(&by_size(inputs, weights, self.alloc())?, aggregate, self.alloc(), |batch| {
            keep(&mut common, batch)
        })?;
        self.sorted(&common)
    }

    pub(crate) fn intersection_len_of(&self, inputs: &[impl Input], limit: usize) -> Result<usize> {
        let mut len = 0;
        intersect(&by_size(inputs, None, self.alloc())?, Aggregate::Count, self.alloc(), |batch| {
            len += batch.len;
            if len < limit { Ok(()) } else { Err(Stop::Enough) }
        })?;
        Ok(len.min(limit))
    }

    pub(crate) fn difference_of(&self, inputs: &[impl Input]) -> Result<Self> {
        let (first, others) = inputs.split_first().ok_or(Error::InvalidArgument)?;
        let alloc = self.alloc();
        // Either look each member of the first up in all others, or strike all theirs from a copy of it.
        if first.len().saturating_mul(others.len()) / 2 <= inputs.iter().map(Input::len).sum() {
            let mut left = Pool::new(alloc);
            in_batches(first, alloc, |batch| {
                for other in others {
                    batch.filter(other, |score, there| there.is_none().then_some(score))?;
                }
                keep(&mut left, batch)
            })?;
            return self.sorted(&left);
        }
        let mut left = IndexedPool::new(alloc);
        left.reserve(first.len())?;
        in_batches(first, alloc, |batch| {
            left.prefetch(batch.members());
            Ok(batch.entries().try_for_each(|(member, score)| left.insert(member, score).map(drop))?)
        })?;
        for other in others {
            in_batches(other, alloc, |batch| {
                left.prefetch(batch.members());
                for &member in batch.members() {
                    if let Some(record) = left.find(member) {
                        left.pool.set_score(record, f64::NAN);
                    }
                }
                Ok(())
            })?;
        }
        self.sorted(&left.into_pool())
    }

    fn first_of<'a>(sets: &[&'a Self]) -> Result<&'a Self> {
        sets.first().copied().ok_or(Error::InvalidArgument)
    }

    /// The members of any of `sets`, as ZUNION, with the first set's options. A NaN from `inf * 0` or
    /// `inf - inf` becomes 0. O(total + m log m) for a result of m.
    ///
    /// There must be at least one set, and one weight for each if there are any.
    pub fn union(sets: &[&Self], weights: Option<&[f64]>, aggregate: Aggregate) -> Result<Self> {
        Self::first_of(sets)?.union_of(sets, weights, aggregate)
    }

    /// The members of all of `sets`, as ZINTER. Otherwise like [`union`](Self::union).
    /// O(smallest × sets + m log m).
    pub fn intersection(sets: &[&Self], weights: Option<&[f64]>, aggregate: Aggregate) -> Result<Self> {
        Self::first_of(sets)?.intersection_of(sets, weights, aggregate)
    }

    /// How many members all of `sets` hold, counting no further than `limit`. O(smallest × sets).
    pub fn intersection_len(sets: &[&Self], limit: Option<usize>) -> Result<usize> {
        Self::first_of(sets)?.intersection_len_of(sets, limit.unwrap_or(usize::MAX))
    }

    /// The members of the first set that no other holds, with their scores. O(total).
    pub fn difference(sets: &[&Self]) -> Result<Self> {
        Self::first_of(sets)?.difference_of(sets)
    }
}
