//! The default encoding for large sets: a counted B+ tree of compressed leaves, and an index from a member's
//! hash to its leaf.
//!
//! ```text
//!              inner: separators, counts, children
//!             /      |      \          ^
//!         inner    inner    inner      | every node knows its parent
//!         /   \                        |
//!   leaf table: [ 0 | 1 | 2 | ... ]  <-------  index: hash bits -> leaf number
//!                 |   |   |
//!               leaf leaf leaf
//! ```
//!
//! Only the leaf table points to leaves, so a leaf is reallocated without touching the index or its parent.
//! Score, rank and remove go from the index to the leaf and up. Only a new place is searched from the root.

mod branches;
mod build;
mod index;
mod inner;
mod insert;
mod read;
mod remove;
mod slab;
mod table;
mod verify;

pub(super) use build::TreeBuilder;

use super::leaf::{Growth, Leaf, PREFETCH_BLOCK, Run};
use super::{Direction, Ordered};
use crate::alloc::{Alloc, Box, Heap, Mover};
use crate::error::{Result, Verdict};
use crate::hash::Member;
use crate::score::ScoreKey;
use index::Index;
use inner::Inner;
use slab::{Id, Slab};
use std::ops::Range;

/// When a leaf splits, and the room that it gets as it grows. Larger leaves save memory, but each write moves
/// and each look-up prefetches more bytes.
const LEAF: Growth = Growth { spare: 6, max_entries: 128, max_payload: 2304 };

const _: () = assert!(LEAF.max_entries <= crate::simd::BLOCK, "a batch look-up searches one block of tags");

type LeafId = Id<LeafSlot>;
type InnerId = Id<Box<Inner>>;

/// Where a node hangs.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C, packed(1))]
struct Link {
    parent: u32,
    index: u8,
}

impl Link {
    const ROOT: Self = Self { parent: u32::MAX, index: 0 };

    /// The parent, and which of its children this is.
    #[inline]
    fn up(self) -> Option<(InnerId, usize)> {
        (self.parent != u32::MAX).then_some((InnerId::new(self.parent), usize::from(self.index)))
    }
}

/// A node of either kind. Leaves have height 0.
#[derive(Clone, Copy)]
struct Node {
    number: u32,
    height: u8,
}

impl From<LeafId> for Node {
    fn from(id: LeafId) -> Self {
        Self { number: id.0, height: 0 }
    }
}

/// What is known of a leaf without waiting for its memory.
struct LeafSlot {
    leaf: Leaf,
    link: Link,
    /// Which table of the index has its members.
    epoch: bool,
    /// How much to prefetch.
    blocks: u8,
}

impl LeafSlot {
    fn new(leaf: Leaf, epoch: bool) -> Self {
        let mut slot = Self { leaf, link: Link::ROOT, epoch, blocks: 0 };
        slot.note_size();
        slot
    }

    /// Call after anything that may have reallocated the leaf.
    #[inline]
    fn note_size(&mut self) {
        self.blocks = (self.leaf.size() / PREFETCH_BLOCK + 1).min(12) as u8;
    }

    /// Asks for the whole leaf at once, so that the reads that depend on each other wait for memory once.
    #[inline]
    fn prefetch(&self) {
        self.leaf.prefetch(usize::from(self.blocks));
    }
}

/// Where an entry is.
#[derive(Clone, Copy)]
struct Position {
    leaf: LeafId,
    index: usize,
}

pub(crate) struct Tree {
    len: usize,
    root: Node,
    index: Index,
    leaves: Slab<LeafSlot>,
    inners: Slab<Box<Inner>>,
    heap: Heap,
    /// While the tree is being built, the entries of its next leaf.
    staged: Option<Leaf>,
}

impl AsMut<Heap> for Tree {
    fn as_mut(&mut self) -> &mut Heap {
        &mut self.heap
    }
}

impl Ordered for Tree {
    #[inline]
    fn len(&self) -> usize {
        self.len
    }

    fn alloc(&self) -> Alloc {
        self.heap.alloc
    }

    fn heap_bytes(&self) -> usize {
        let tables = self.index.directory_bytes() + self.leaves.heap_bytes() + self.inners.heap_bytes();
        size_of::<Self>() + self.heap.used() + tables + self.inners.used() * size_of::<Inner>()
    }

    #[inline]
    fn key(&self, member: Member) -> Option<ScoreKey> {
        self.find(member, |_| ()).map(|(_, key)| key)
    }

    fn keys(&self, members: &[Member], keys: &mut [Option<ScoreKey>]) {
        self.find_many(members, keys);
    }

    #[inline]
    fn rank(&self, member: Member) -> Option<(usize, ScoreKey)> {
        let mut first = 0;
        self.find(member, |id| first = self.first_rank(id)).map(|(at, key)| (first + at.index, key))
    }

    fn lower_bound(&self, key: ScoreKey, member: &[u8]) -> usize {
        let id = self.descend(key, member);
        self.first_rank(id) + self.leaves[id].leaf.run().lower_bound(key, member)
    }

    #[inline]
    fn walk<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        visit: &mut impl FnMut(&[u8], ScoreKey) -> Result<(), E>,
    ) -> Result<(), E> {
        self.runs(ranks, direction, LeafSlot::prefetch).try_for_each(|run| run.walk(direction, visit))
    }

    fn each_key(&self, ranks: Range<usize>, mut visit: impl FnMut(ScoreKey)) {
        self.runs_for_keys(ranks).for_each(|run| run.keys().for_each(&mut visit));
    }

    fn distinct_keys(&self, ranks: Range<usize>) -> usize {
        let mut last = None;
        let new_in = |run: Run| {
            run.distinct_keys() - usize::from(last.replace(run.key(run.len() - 1)) == Some(run.key(0)))
        };
        self.runs_for_keys(ranks).map(new_in).sum()
    }

    #[inline]
    fn remove(&mut self, member: Member) -> Option<ScoreKey> {
        let (at, key) = self.find(member, |id| self.prefetch_count(id))?;
        self.remove_at(at, member.hash);
        Some(key)
    }

    fn remove_ranks(&mut self, ranks: Range<usize>) {
        self.remove_range(ranks);
    }

    fn relocate(&mut self, step: usize, mover: &mut impl Mover) -> bool {
        self.leaves.relocate(step, mover, |slot, mover| slot.leaf.relocate(mover))
            | self.inners.relocate(step, mover, |inner, mover| mover.relocate_box(inner))
            | self.index.table.relocate(step, mover)
    }

    fn verify(&self) -> Verdict {
        self.verify_structure()
    }
}

impl Drop for Tree {
    fn drop(&mut self) {
        self.index.free(&mut self.heap);
        let leaves = self.leaves.drain().map(|slot| slot.leaf);
        leaves.chain(self.staged.take()).for_each(|leaf| leaf.free(&mut self.heap));
    }
}
