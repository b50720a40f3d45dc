//! The encoding for small sets: one leaf, or none while the set is empty.

use super::leaf::{Growth, Item, Leaf, PREFETCH_BLOCK, Plan, Run};
use super::{Direction, Ordered};
use crate::alloc::{Alloc, Heap, Mover};
use crate::error::{Result, Verdict};
use crate::hash::Member;
use crate::score::ScoreKey;
use std::ops::Range;

pub(crate) struct Packed {
    pub(super) heap: Heap,
    pub(super) leaf: Option<Leaf>,
}

impl AsMut<Heap> for Packed {
    fn as_mut(&mut self) -> &mut Heap {
        &mut self.heap
    }
}

/// Small sets come in thousands, so they get little room to spare.
fn growth(len: usize) -> Growth {
    Growth::unlimited((len / 16).min(8))
}

impl Packed {
    pub fn new(alloc: Alloc) -> Self {
        Self { heap: Heap::new(alloc), leaf: None }
    }

    #[inline]
    fn run(&self) -> Option<Run<'_>> {
        self.leaf.as_ref().map(Leaf::run)
    }

    /// The member's rank and key.
    #[inline]
    pub(super) fn find(&self, member: Member) -> Option<(usize, ScoreKey)> {
        let leaf = self.leaf.as_ref()?;
        leaf.prefetch((self.heap.used() / PREFETCH_BLOCK + 1).min(4));
        let run = leaf.run();
        run.find(member).map(|index| (index, run.key(index)))
    }

    /// Adds a member that is not in the set.
    pub(super) fn insert(&mut self, member: Member, key: ScoreKey) -> Result<()> {
        Item::store(self, key, member, |Self { heap, leaf }, item| {
            match leaf {
                Some(leaf) => {
                    let index = leaf.run().lower_bound(key, member.bytes);
                    leaf.insert(heap, index, item, growth(leaf.len()))?;
                }
                None => *leaf = Some(Plan::new(&[item.run()]).encode(heap, 0)?),
            }
            Ok(())
        })
    }

    /// Gives a new key to `member`, which is at `rank`.
    pub(super) fn rescore(&mut self, rank: usize, member: Member, key: ScoreKey) -> Result<()> {
        let leaf = self.leaf.as_mut().expect("the member is in it");
        let old = leaf.run().key(rank);
        let item = leaf.take(rank, member, key);
        let index = leaf.run().lower_bound(key, member.bytes);
        let placed = leaf.insert(&mut self.heap, index, &item, growth(leaf.len()));
        placed.map(drop).inspect_err(|_| leaf.put_back(rank, item, old))
    }
}

impl Ordered for Packed {
    fn len(&self) -> usize {
        self.leaf.as_ref().map_or(0, Leaf::len)
    }

    fn alloc(&self) -> Alloc {
        self.heap.alloc
    }

    fn heap_bytes(&self) -> usize {
        self.heap.used()
    }

    fn key(&self, member: Member) -> Option<ScoreKey> {
        self.find(member).map(|(_, key)| key)
    }

    fn rank(&self, member: Member) -> Option<(usize, ScoreKey)> {
        self.find(member)
    }

    fn lower_bound(&self, key: ScoreKey, member: &[u8]) -> usize {
        self.run().map_or(0, |run| run.lower_bound(key, member))
    }

    fn walk<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        visit: &mut impl FnMut(&[u8], ScoreKey) -> Result<(), E>,
    ) -> Result<(), E> {
        self.run().map_or(Ok(()), |run| run.slice(ranks).walk(direction, visit))
    }

    fn each_key(&self, ranks: Range<usize>, visit: impl FnMut(ScoreKey)) {
        if let Some(run) = self.run() {
            run.slice(ranks).keys().for_each(visit);
        }
    }

    fn remove(&mut self, member: Member) -> Option<ScoreKey> {
        let (rank, key) = self.find(member)?;
        self.remove_ranks(rank..rank + 1);
        Some(key)
    }

    fn remove_ranks(&mut self, ranks: Range<usize>) {
        let Some(leaf) = &mut self.leaf else { return };
        leaf.remove(&mut self.heap, ranks);
        if leaf.is_loose() {
            leaf.tighten(&mut self.heap);
        }
    }

    fn relocate(&mut self, _: usize, mover: &mut impl Mover) -> bool {
        self.leaf.iter_mut().for_each(|leaf| leaf.relocate(mover));
        false
    }

    fn verify(&self) -> Verdict {
        self.leaf.as_ref().map_or(Ok(()), Leaf::verify)
    }
}

impl Drop for Packed {
    fn drop(&mut self) {
        if let Some(leaf) = self.leaf.take() {
            leaf.free(&mut self.heap);
        }
    }
}
