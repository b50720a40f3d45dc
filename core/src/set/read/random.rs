//! Random members. Picks are ranks, so every member is equally likely in every encoding.

use crate::alloc::{Alloc, Vec};
use crate::encoding::Direction;
use crate::error::{Error, Result};
use crate::score::{ScoreValue, WideKey};
use crate::set::{TypedList, TypedSet, View};
use rand::{RngExt, SeedableRng, rngs::SmallRng, seq::SliceRandom};
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering};

/// Whether a member may be picked more than once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeats {
    /// Exactly as many picks as asked for, each from the whole set.
    Allowed,
    /// Different members, and so at most all of them.
    Forbidden,
}

/// A counter that seeds a generator for each call, so that readers can share it.
/// It starts at 0 to be seeded on first use, or with its top bit set if the user gave a seed.
pub(in crate::set) struct Rng(AtomicU64);

impl Rng {
    #[inline]
    pub fn new(seed: Option<u64>) -> Self {
        Self(AtomicU64::new(seed.map_or(0, |seed| seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 2 | 1 << 63)))
    }

    /// The generator for a set that is made from this one. It is seeded if this one is.
    pub fn fork(&self) -> Self {
        Self::new(Some(self.0.load(Ordering::Relaxed)).filter(|state| state >> 63 == 1))
    }

    fn generator(&self) -> SmallRng {
        if self.0.load(Ordering::Relaxed) == 0 {
            // Every `RandomState` hashes differently, at no cost in system calls.
            let _ = self.0.compare_exchange(
                0,
                RandomState::new().hash_one(()) >> 2,
                Ordering::Relaxed,
                Ordering::Relaxed,
            );
        }
        SmallRng::seed_from_u64(self.0.fetch_add(1, Ordering::Relaxed))
    }
}

impl<S: ScoreValue> TypedSet<S> {
    /// Copies `count` uniformly random members to `out`. O(count log n).
    ///
    /// They come in random order, except that the whole set, asked for without repeats, comes in its own.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// let mut list = List::new();
    /// set.random(5, Repeats::Allowed, &mut list)?;
    /// assert_eq!(list.len(), 5);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn random(&self, count: usize, repeats: Repeats, out: &mut TypedList<S>) -> Result<()> {
        // Scratch memory is the list's, as other threads may be reading the set.
        let (view, scratch) = (self.view(), out.alloc());
        out.fill(self.score_type(), view.sample_len(count, repeats), |list| {
            view.sample(count, repeats, scratch, |member, key| list.push(member, key))
        })
    }
}

impl View<'_> {
    /// How many members a sample of `count` has.
    pub fn sample_len(&self, count: usize, repeats: Repeats) -> usize {
        if repeats == Repeats::Allowed && self.len() > 0 { count } else { count.min(self.len()) }
    }

    /// Any memory that this needs is taken from `scratch` before the first visit.
    pub fn sample<E: From<Error>>(
        &self,
        count: usize,
        repeats: Repeats,
        scratch: Alloc,
        mut visit: impl FnMut(&[u8], WideKey) -> Result<(), E>,
    ) -> Result<(), E> {
        let (count, len) = (self.sample_len(count, repeats), self.len());
        let mut rng = self.set.rng.generator();
        let mut visit_ranks = |ranks| self.walk_ranks(ranks, Direction::Ascending, &mut visit);
        if repeats == Repeats::Allowed || count <= 1 {
            (0..count).map(|_| rng.random_range(0..len)).try_for_each(|rank| visit_ranks(rank..rank + 1))
        } else if count == len {
            visit_ranks(0..len)
        } else {
            let ranks = self.distinct_ranks(count, scratch, &mut rng)?;
            ranks.iter().try_for_each(|&rank| visit_ranks(rank as usize..rank as usize + 1))
        }
    }

    fn distinct_ranks(&self, count: usize, scratch: Alloc, rng: &mut SmallRng) -> Result<Vec<u32>> {
        let len = self.len() as u32;
        let dense = count > self.len() / 4;
        let mut ranks = scratch.vec(if dense { self.len() } else { count })?;
        if dense {
            ranks.extend(0..len);
        }
        // Drawing again for repeats favours no rank, and each round loses at most a quarter of its draws.
        while ranks.len() < count {
            ranks.extend((ranks.len()..count).map(|_| rng.random_range(0..len)));
            ranks.sort_unstable();
            ranks.dedup();
        }
        ranks.shuffle(rng);
        ranks.truncate(count);
        Ok(ranks)
    }
}
