//! The default encoding for large sets: a counted B+ tree of compressed leaves, and an index from a member's
//! hash to its leaf and slot.
//!
//! ```text
//!              inner: separators, counts, children
//!             /      |      \          ^
//!         inner    inner    inner      | every node knows its parent
//!         /   \                        |
//!   leaf table: [ 0 | 1 | 2 | ... ]  <-------  index: hash bits -> leaf number, slot
//!                 |   |   |
//!               leaf leaf leaf
//! ```
//!
//! Only the leaf table points to leaves, so a leaf is reallocated without touching the index or its parent.
//! Score, rank and remove go from the index to the leaf and up. Only a new place is searched from the root.

mod branches;
mod build;
mod clone;
mod compression;
mod counts;
mod deadlines;
mod index;
mod inner;
mod insert;
mod read;
mod remove;
mod separator;
mod slab;
mod table;
mod verify;

pub(super) use build::TreeBuilder;

use super::leaf::{Leaf, Slot};
use super::stamp::Stamp;
use super::{Direction, NEVER, Ordered};
use crate::alloc::{Alloc, Box, Heap, Mover};
use crate::error::{Result, Verdict};
use crate::hash::Member;
use crate::score::ScoreKey;
use compression::Compressor;
use index::Index;
use inner::Inner;
use read::Found;
use slab::{Id, Slab};
use std::ops::{ControlFlow, Range, RangeInclusive};
use std::sync::atomic::AtomicU32;

enum OfLeaf {}
enum OfInner {}
type LeafId = Id<OfLeaf>;
type InnerId = Id<OfInner>;

/// A node's place in its parent.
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

/// A row of the leaf table.
struct LeafNode<const N: usize> {
    leaf: Leaf<N>,
    link: Link,
    /// Which table of the index has its members.
    epoch: bool,
}

impl<const N: usize> LeafNode<N> {
    fn new(leaf: Leaf<N>, epoch: bool) -> Self {
        Self { leaf, link: Link::ROOT, epoch }
    }
}

/// Where an entry is.
#[derive(Clone, Copy, PartialEq)]
struct Place {
    leaf: LeafId,
    slot: Slot,
}

/// The node under which a member belongs if it gets this key, for as long as the tree has this version.
#[derive(Clone, Copy)]
pub(crate) struct Hint<const N: usize> {
    key: ScoreKey<N>,
    node: Node,
    version: u64,
}

pub(crate) struct Tree<const N: usize> {
    len: usize,
    /// The earliest deadline.
    earliest: u64,
    /// The leaves in which a member was last found not to be due, and to be too long for a packed set. They are
    /// only where the next such search starts.
    last_not_due: AtomicU32,
    last_too_long: AtomicU32,
    /// Counts the times that a node has been added or dropped.
    version: u64,
    pub(super) stamp: Stamp,
    root: Node,
    /// The leaves at the two edges, where queues do their work.
    first: LeafId,
    last: LeafId,
    /// Any key above this belongs in the last leaf.
    before_last: ScoreKey<N>,
    index: Index,
    compressor: Compressor,
    leaves: Slab<OfLeaf, LeafNode<N>>,
    inners: Slab<OfInner, Box<Inner<N>>>,
    /// Every leaf, long member, separator, dictionary and chunk of the index comes from here. Between calls, no two leaves point
    /// to the same long member.
    heap: Heap,
}

impl<const N: usize> Tree<N> {
    /// What a build or a clone starts from. Until that is done, the tree can only be dropped.
    fn without_leaves(alloc: Alloc, compressor: Compressor) -> Result<Box<Self>> {
        let heap = Heap::new(alloc);
        let (index, leaves, inners) = (Index::none(&heap), Slab::new(alloc), Slab::new(alloc));
        let (first, last, root) = (LeafId::new(0), LeafId::new(0), LeafId::new(0).into());
        alloc.boxed(Self {
            len: 0,
            earliest: NEVER,
            last_not_due: 0.into(),
            last_too_long: 0.into(),
            version: 0,
            stamp: Stamp::default(),
            root,
            first,
            last,
            before_last: ScoreKey::default(),
            index,
            compressor,
            leaves,
            inners,
            heap,
        })
    }
}

impl<const N: usize> AsMut<Heap> for Tree<N> {
    fn as_mut(&mut self) -> &mut Heap {
        &mut self.heap
    }
}

impl<const N: usize> Ordered<N> for Tree<N> {
    #[inline]
    fn len(&self) -> usize {
        self.len
    }

    fn alloc(&self) -> Alloc {
        self.heap.alloc
    }

    fn heap_bytes(&self) -> usize {
        let tables = self.index.directory_bytes() + self.leaves.heap_bytes() + self.inners.heap_bytes();
        size_of::<Self>()
            + self.heap.used()
            + tables
            + self.compressor.heap_bytes()
            + self.inners.used() * size_of::<Inner<N>>()
    }

    #[inline(always)]
    fn key(&self, member: Member) -> Option<ScoreKey<N>> {
        self.find(member, |_| ()).map(|(found, _)| found.key)
    }

    fn keys(&self, members: &[Member], keys: &mut [Option<ScoreKey<N>>]) {
        self.find_many(members, keys);
    }

    #[inline(always)]
    fn rank(&self, member: Member) -> Option<(usize, ScoreKey<N>)> {
        let mut first_rank = 0;
        let (found, leaf) = self.find(
            member,
            #[inline(always)]
            |node| {
                node.leaf.prefetch_order();
                first_rank = self.first_rank(node.link);
            },
        )?;
        Some((first_rank + leaf.rank_of(found.place.slot), found.key))
    }

    fn lower_bound(&self, key: ScoreKey<N>, member: &[u8]) -> usize {
        let node = &self.leaves[self.descend(key, member)];
        self.first_rank(node.link) + node.leaf.lower_bound(key, member)
    }

    #[inline]
    fn walk<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        visit: &mut impl FnMut(&[u8], ScoreKey<N>) -> Result<(), E>,
    ) -> Result<(), E> {
        for (leaf, ranks) in self.leaves_in(ranks, direction, Leaf::prefetch) {
            leaf.walk(ranks, direction, |slot, member| visit(member, leaf.key(slot)))?;
        }
        Ok(())
    }

    #[inline(always)]
    fn with_entry<T>(&self, rank: usize, mut read: impl FnMut(&[u8], ScoreKey<N>) -> T) -> T {
        let (leaf, slot) = self.entry_at(rank);
        leaf.members().with(
            slot,
            #[inline(always)]
            |member| read(member, leaf.key(slot)),
        )
    }

    fn each_key(&self, ranks: Range<usize>, mut visit: impl FnMut(ScoreKey<N>)) {
        for (leaf, ranks) in self.leaves_in(ranks, Direction::Ascending, Leaf::prefetch_keys) {
            leaf.keys(ranks).for_each(&mut visit);
        }
    }

    fn distinct_first_fields(&self, ranks: Range<usize>) -> usize {
        let (mut count, mut last) = (0, None);
        for (leaf, ranks) in self.leaves_in(ranks, Direction::Ascending, Leaf::prefetch_keys) {
            let continues_a_tie = last == Some(leaf.key_at(ranks.start).first());
            last = Some(leaf.key_at(ranks.end - 1).first());
            count += leaf.distinct_first_fields(ranks) - usize::from(continues_a_tie);
        }
        count
    }

    fn members_are_within(&self, limit: usize) -> bool {
        !self.any_leaf(&self.last_too_long, |leaf| !leaf.members().are_within(limit))
    }

    #[inline(always)]
    fn remove(&mut self, member: Member) -> Option<ScoreKey<N>> {
        let found = self.find_for_write(member)?;
        self.remove_found(found, member.hash);
        Some(found.key)
    }

    fn remove_ranks(&mut self, ranks: Range<usize>) {
        self.remove_range(ranks);
    }

    fn deadline(&self, member: Member) -> u64 {
        let found = self.find(member, |node| node.leaf.prefetch_deadlines());
        found.map_or(NEVER, |(found, leaf)| leaf.deadline(found.place.slot))
    }

    fn set_deadline(&mut self, member: Member, deadline: u64) -> Result<Option<u64>> {
        let found = self.find(member, |node| node.leaf.prefetch_deadlines());
        let Some((Found { place, .. }, _)) = found else { return Ok(None) };
        let leaf = &mut self.leaves[place.leaf].leaf;
        let old = leaf.deadline(place.slot);
        // SAFETY: the tree's leaves are from its heap.
        unsafe { leaf.set_deadline(&mut self.heap, place.slot, deadline)? };
        self.review_deadlines(place.leaf);
        Ok(Some(old))
    }

    #[inline]
    fn earliest(&self) -> u64 {
        self.earliest
    }

    fn earliest_after(&self, now: u64) -> u64 {
        self.earliest_under_after(self.root, now)
    }

    fn each_due(&self, times: RangeInclusive<u64>, visit: &mut dyn FnMut(&[u8], u64) -> ControlFlow<()>) {
        let _ = self.each_due_leaf(self.root, *times.end(), &mut |leaf| leaf.each_due(&times, visit));
    }

    fn walk_deadlines(&self, visit: &mut dyn FnMut(&[u8], u64) -> Result<()>) -> Result<()> {
        let mut result = Ok(());
        let _ = self.each_due_leaf(self.root, NEVER - 1, &mut |leaf| {
            result = leaf.walk_deadlines(visit);
            if result.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        result
    }

    fn count_due(&self, now: u64, enough: usize) -> usize {
        let mut count = 0;
        let _ = self.each_due_leaf(self.root, now, &mut |leaf| {
            count += leaf.due(now).len();
            if count < enough { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        count
    }

    fn is_all_due(&self, now: u64) -> bool {
        self.all_leaves_are_due(now)
    }

    fn remove_due(&mut self, now: u64, count: usize) {
        self.sweep(now, count);
    }

    fn with_first_due<T>(&mut self, read: impl FnOnce(&[u8], ScoreKey<N>) -> T) -> T {
        let place = self.first_due(self.root);
        let leaf = &self.leaves[place.leaf].leaf;
        leaf.members().with(place.slot, |member| read(member, leaf.key(place.slot)))
    }

    fn remove_first_due(&mut self) {
        let place = self.first_due(self.root);
        self.prefetch_for_purge(place);
        self.remove_unnamed(place);
    }

    fn relocate(&mut self, step: usize, mover: &mut impl Mover) -> bool {
        let relocate_inner = |inner: &mut Box<Inner<N>>, mover: &mut _| {
            Mover::relocate_box(mover, inner);
            inner.tiebreaks.iter_mut().for_each(|tiebreak| tiebreak.relocate(mover));
        };
        if step == 0 {
            self.compressor.relocate(mover);
        }
        self.leaves.relocate(step, mover, |node, mover| node.leaf.relocate(mover))
            | self.inners.relocate(step, mover, relocate_inner)
            | self.index.table.relocate(step, mover)
    }

    fn verify(&self) -> Verdict {
        self.verify_structure()
    }
}

impl<const N: usize> Drop for Tree<N> {
    fn drop(&mut self) {
        // SAFETY: all of these are from the tree's heap, and its leaves share no long member.
        unsafe {
            self.index.free(&mut self.heap);
            self.compressor.free(&mut self.heap);
            for node in self.leaves.drain() {
                node.leaf.free(&mut self.heap);
            }
            for mut inner in self.inners.drain() {
                (0..inner.len()).for_each(|index| inner.take_separator(index).tiebreak.free(&mut self.heap));
            }
        }
    }
}
