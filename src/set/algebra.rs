//! Union, intersection and difference.
//!
//! Floating-point sums depend on their order, so inputs are combined as Redis combines them: from the smallest
//! to the largest, and equal sizes as given.

use super::arithmetic::{Aggregate, Arithmetic, Exact, INT_TOTAL, Plain, WIDE_TOTAL, Weight};
use super::pool::{IndexedPool, Pool};
use super::storage::{Editor, Storage, on_editor};
use super::{AnySet, TypedSet, View};
use crate::alloc::{Alloc, Vec};
use crate::encoding::{BATCH, Direction};
use crate::error::{Error, Result};
use crate::hash::Member;
use crate::score::{Field, ScoreKey, ScoreType, ScoreValue, WIDE};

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
///
/// It gives the first `N` words of keys. A `seq` differs between replicas, so the member's rank takes its place.
pub(crate) trait Input {
    fn len(&self) -> usize;
    /// A missing key has none, and nor has a set without scores, whose members count as 1.
    fn score_type(&self) -> Option<ScoreType>;
    /// Visits each member once.
    fn each<const N: usize>(
        &self,
        visit: impl FnMut(&[u8], ScoreKey<N>) -> Result<(), Stop>,
    ) -> Result<(), Stop>;
    /// Looks up at most [`BATCH`] members. The keys start as `None`.
    fn look_up<const N: usize>(&self, members: &[Member], keys: &mut [Option<ScoreKey<N>>]) -> Result<()>;
}

impl Input for View<'_> {
    fn len(&self) -> usize {
        View::len(self)
    }

    fn score_type(&self) -> Option<ScoreType> {
        Some(View::score_type(self))
    }

    fn each<const N: usize>(
        &self,
        mut visit: impl FnMut(&[u8], ScoreKey<N>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let (score_type, mut visited) = (View::score_type(self), 0);
        self.walk_ranks(0..View::len(self), Direction::Ascending, |member, key| {
            visited += 1;
            visit(member, score_type.with_seq(key.resize(), visited - 1))
        })
    }

    fn look_up<const N: usize>(&self, members: &[Member], keys: &mut [Option<ScoreKey<N>>]) -> Result<()> {
        let score_type = View::score_type(self);
        if N > 1 && score_type.has_seq() {
            for (key, &member) in keys.iter_mut().zip(members) {
                *key = self.find(member).map(|(rank, key)| score_type.with_seq(key.resize(), rank as u64));
            }
        } else {
            self.keys(members, keys);
        }
        Ok(())
    }
}

/// Some members of an input, each with its key or its total.
struct Batch<'a, const W: usize> {
    members: [Member<'a>; BATCH],
    words: [[u64; W]; BATCH],
    len: usize,
}

impl<'a, const W: usize> Batch<'a, W> {
    fn of<const N: usize>(pool: &'a Pool<N>, words_of: impl Fn(ScoreKey<N>) -> [u64; W]) -> Self {
        let mut batch = Self { members: [Member::default(); BATCH], words: [[0; W]; BATCH], len: pool.len() };
        for (index, record) in pool.records().enumerate() {
            (batch.members[index], batch.words[index]) =
                (Member::new(pool.member(record)), words_of(ScoreKey(pool.words(record))));
        }
        batch
    }

    fn members(&self) -> &[Member<'a>] {
        &self.members[..self.len]
    }

    fn entries(&self) -> impl Iterator<Item = (Member<'a>, [u64; W])> {
        self.members().iter().copied().zip(self.words.iter().copied())
    }

    /// Keeps the members for which `keep(words, key in input)` gives new words.
    fn filter<const N: usize>(
        &mut self,
        input: &impl Input,
        keep: impl Fn([u64; W], Option<ScoreKey<N>>) -> Option<[u64; W]>,
    ) -> Result<()> {
        let mut keys = [None; BATCH];
        if self.len > 0 {
            input.look_up(self.members(), &mut keys[..self.len])?;
        }
        for (index, &key) in keys[..std::mem::take(&mut self.len)].iter().enumerate() {
            if let Some(words) = keep(self.words[index], key) {
                (self.members[self.len], self.words[self.len]) = (self.members[index], words);
                self.len += 1;
            }
        }
        Ok(())
    }

    /// Keeps the members that `input` lacks, whatever its type.
    fn drop_those_in(&mut self, input: &impl Input) -> Result<()> {
        self.filter::<1>(input, |words, key| key.is_none().then_some(words))
    }

    fn keep_in(&self, pool: &mut Pool<W>) -> Result<(), Stop> {
        Ok(self.entries().try_for_each(|(member, words)| pool.push(member.bytes, words).map(drop))?)
    }
}

/// Passes all of `input` to `take` in batches, whose look-ups can then overlap.
fn in_batches<const W: usize, const N: usize>(
    input: &impl Input,
    alloc: Alloc,
    words_of: impl Fn(ScoreKey<N>) -> [u64; W],
    mut take: impl FnMut(&mut Batch<W>) -> Result<(), Stop>,
) -> Result<()> {
    in_pools(input, alloc, &mut |pool| take(&mut Batch::of(pool, &words_of)))
}

/// A walk is much code, so all operations share this one.
#[inline(never)]
fn in_pools<const N: usize>(
    input: &impl Input,
    alloc: Alloc,
    take: &mut dyn FnMut(&Pool<N>) -> Result<(), Stop>,
) -> Result<()> {
    let mut waiting = Pool::new(alloc);
    let walked = input.each(|member, key| {
        waiting.push(member, key.0)?;
        if waiting.len() == BATCH {
            take(&waiting)?;
            waiting.clear();
        }
        Ok(())
    });
    match walked.and_then(|()| take(&waiting)) {
        Ok(()) | Err(Stop::Enough) => Ok(()),
        Err(Stop::Failed(error)) => Err(error),
    }
}

/// For batches of which only the members matter.
fn no_words(_: ScoreKey<1>) -> [u64; 0] {
    []
}

/// The inputs with their weights, smallest first. There is at least one.
fn by_size<'a, I: Input>(
    inputs: &'a [I],
    weights: Option<&[impl Copy + Into<Field>]>,
    score_type: ScoreType,
    alloc: Alloc,
) -> Result<Vec<(&'a I, Weight)>> {
    if inputs.is_empty() || weights.is_some_and(|weights| weights.len() != inputs.len()) {
        return Err(Error::InvalidArgument);
    }
    let mut sorted = alloc.vec(inputs.len())?;
    for (position, input) in inputs.iter().enumerate() {
        let weight = weights.map_or(Field::Int(1), |weights| weights[position].into());
        sorted.push((input, Weight::new(weight, position, input.score_type().is_some(), score_type)?));
    }
    sorted.sort_unstable_by_key(|&(input, weight)| (input.len(), weight.position));
    Ok(sorted)
}

/// The one type of the inputs that have one, or else two that differ.
pub(crate) fn common_type(inputs: &[impl Input]) -> Result<ScoreType, [ScoreType; 2]> {
    let mut types = inputs.iter().filter_map(Input::score_type);
    let first = types.next().unwrap_or(ScoreType::FLOAT);
    types.find(|&other| other != first).map_or(Ok(first), |other| Err([first, other]))
}

/// Which members a combination has.
#[derive(Clone, Copy)]
pub(crate) enum Membership {
    /// A union.
    Any,
    /// An intersection.
    All,
}

/// Each of these fills an empty set.
impl<const N: usize> Editor<'_, N> {
    fn combine<const W: usize, const INPUT: usize>(
        &mut self,
        membership: Membership,
        inputs: &[(&impl Input, Weight)],
        arithmetic: impl Arithmetic<W, INPUT>,
    ) -> Result<()> {
        let totals = match membership {
            Membership::Any => unite(inputs, arithmetic, self.store.alloc())?,
            Membership::All => intersect(inputs, arithmetic, self.store.alloc())?,
        };
        totals.build(self, |total| arithmetic.finish(total).map(ScoreKey::resize))
    }

    /// Either looks each member of `first` up in all others, or strikes all theirs from a copy of it.
    fn subtract<I: Input>(&mut self, first: &I, others: &[I]) -> Result<()> {
        let (alloc, words_of) = (self.store.alloc(), |key: ScoreKey<N>| key.0);
        let total = first.len() + others.iter().map(Input::len).sum::<usize>();
        if first.len().saturating_mul(others.len()) / 2 <= total {
            let mut left = Pool::new(alloc);
            in_batches(first, alloc, words_of, |batch| {
                others.iter().try_for_each(|other| batch.drop_those_in(other))?;
                batch.keep_in(&mut left)
            })?;
            return left.build(self, |words| Ok(ScoreKey(words)));
        }
        let mut left = IndexedPool::new(alloc);
        left.reserve(first.len())?;
        in_batches(first, alloc, words_of, |batch| {
            left.prefetch(batch.members());
            Ok(batch.entries().try_for_each(|(member, words)| left.insert(member, words).map(drop))?)
        })?;
        for other in others {
            in_batches(other, alloc, no_words, |batch| {
                left.prefetch(batch.members());
                for &member in batch.members() {
                    if let Some(record) = left.find(member) {
                        left.pool.leave_out(record)?;
                    }
                }
                Ok(())
            })?;
        }
        left.into_pool().build(self, |words| Ok(ScoreKey(words)))
    }
}

#[inline(never)]
fn unite<const W: usize, const N: usize>(
    inputs: &[(&impl Input, Weight)],
    arithmetic: impl Arithmetic<W, N>,
    alloc: Alloc,
) -> Result<Pool<W>> {
    let mut all = IndexedPool::new(alloc);
    // Enough for any two inputs, and at most twice what the result needs.
    all.reserve(inputs.iter().rev().take(2).map(|(input, _)| input.len()).sum())?;
    for &(input, weight) in inputs {
        let weigh = |key| arithmetic.weigh(key, weight);
        in_batches(input, alloc, weigh, |batch| {
            all.reserve(all.pool.len() + batch.len)?;
            all.prefetch(batch.members());
            for (member, next) in batch.entries() {
                if let Some(record) = all.insert(member, next)? {
                    all.pool.set_words(record, arithmetic.combine(all.pool.words(record), next));
                }
            }
            Ok(())
        })?;
    }
    Ok(all.into_pool())
}

#[inline(never)]
fn intersect<const W: usize, const N: usize>(
    inputs: &[(&impl Input, Weight)],
    arithmetic: impl Arithmetic<W, N>,
    alloc: Alloc,
) -> Result<Pool<W>> {
    let ((smallest, weight), mut common) = (inputs[0], Pool::new(alloc));
    let weigh = |key| arithmetic.weigh(key, weight);
    in_batches(smallest, alloc, weigh, |batch| {
        for &(other, weight) in &inputs[1..] {
            batch.filter(other, |total, key| Some(arithmetic.intersect(total, key?, weight)))?;
        }
        batch.keep_in(&mut common)
    })?;
    Ok(common)
}

/// In the methods that take inputs, `self` only lends its options and allocator to the result.
impl AnySet {
    fn empty_storage(&self, score_type: ScoreType) -> Result<Storage> {
        Storage::new(score_type, self.alloc(), self.storage.policy())
    }

    pub(crate) fn combination_of(
        &self,
        membership: Membership,
        inputs: &[impl Input],
        weights: Option<&[impl Copy + Into<Field>]>,
        aggregate: Aggregate,
    ) -> Result<Self> {
        let score_type = common_type(inputs).map_err(|_| Error::WrongScoreType)?;
        let (inputs, exact) =
            (by_size(inputs, weights, score_type, self.alloc())?, Exact { score_type, aggregate });
        let mut result = self.empty_storage(score_type)?;
        match &mut result {
            Storage::Narrow(store) if score_type == ScoreType::FLOAT => {
                Editor::narrow(store).combine(membership, &inputs, Plain(aggregate))
            }
            Storage::Narrow(store) => {
                Editor::narrow(store).combine::<INT_TOTAL, 1>(membership, &inputs, exact)
            }
            Storage::Pair(pair) => pair.editor().combine::<WIDE_TOTAL, WIDE>(membership, &inputs, exact),
            Storage::Wide(wide) => wide.editor().combine::<WIDE_TOTAL, WIDE>(membership, &inputs, exact),
        }?;
        Ok(self.sibling(result))
    }

    pub(crate) fn difference_of(&self, inputs: &[impl Input]) -> Result<Self> {
        let (first, others) = inputs.split_first().ok_or(Error::InvalidArgument)?;
        let mut result = self.empty_storage(first.score_type().unwrap_or(ScoreType::FLOAT))?;
        on_editor!(&mut result, editor => editor.subtract(first, others))?;
        Ok(self.sibling(result))
    }
}

/// What the public methods do, compiled once.
struct Operands<'a> {
    first: &'a AnySet,
    views: Vec<View<'a>>,
}

impl<'a> Operands<'a> {
    fn of<S: ScoreValue>(sets: &[&'a TypedSet<S>]) -> Result<Self> {
        let first = sets.first().ok_or(Error::InvalidArgument)?.erased();
        let mut views = first.alloc().vec(sets.len())?;
        views.extend(sets.iter().map(|set| set.view()));
        Ok(Self { first, views })
    }

    fn combination(
        &self,
        membership: Membership,
        weights: Option<&[f64]>,
        aggregate: Aggregate,
    ) -> Result<AnySet> {
        self.first.combination_of(membership, &self.views, weights, aggregate)
    }

    fn difference(&self) -> Result<AnySet> {
        self.first.difference_of(&self.views)
    }
}

impl<S: ScoreValue> TypedSet<S> {
    /// The members of any of `sets`, as ZUNION, with the first set's options. A NaN from `inf * 0` or
    /// `inf - inf` becomes 0. O(total + m log m) for a result of m.
    ///
    /// There must be at least one set, and one weight for each if there are any. The sets must have one type.
    /// An `int` field needs whole weights, and a result that fits. With `seq`, ties are ordered as if the sets had
    /// been applied one after another.
    ///
    /// ```
    /// # use zset::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// let more = ZSet::from([("a", 5.0), ("z", 1.0)]);
    /// let all = ZSet::union(&[&set, &more], Some(&[1.0, 2.0]), Aggregate::Sum)?;
    /// assert_eq!((all.len(), all.get("a")), (4, Some(11.0)));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn union(sets: &[&Self], weights: Option<&[f64]>, aggregate: Aggregate) -> Result<Self> {
        Operands::of(sets)?.combination(Membership::Any, weights, aggregate)?.into_typed()
    }

    /// The members of all of `sets`, as ZINTER. Otherwise like [`union`](Self::union).
    /// O(smallest × sets + m log m).
    ///
    /// ```
    /// # use zset::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// let both = ZSet::intersection(&[&set, &ZSet::from([("a", 5.0)])], None, Aggregate::Max)?;
    /// assert_eq!(both, ZSet::from([("a", 5.0)]));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn intersection(sets: &[&Self], weights: Option<&[f64]>, aggregate: Aggregate) -> Result<Self> {
        Operands::of(sets)?.combination(Membership::All, weights, aggregate)?.into_typed()
    }

    /// The members of the first set that no other holds, with their scores. O(total).
    ///
    /// ```
    /// # use zset::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!(ZSet::difference(&[&set, &ZSet::from([("a", 5.0)])])?.len(), 2);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn difference(sets: &[&Self]) -> Result<Self> {
        Operands::of(sets)?.difference()?.into_typed()
    }
}
