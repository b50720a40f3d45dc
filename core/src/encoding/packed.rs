//! The form for small sets: one sorted leaf, or none while the set is empty.
//!
//! The leaf's own fields are part of the set's header, so the length is at hand, and a look-up asks for the whole
//! block at once.

use super::leaf::{Arrangement, Blueprint, Entry, Growth, Leaf, Slot, Staged};
use super::tiny::{self, Tiny};
use super::{Direction, NEVER, Ordered};
use crate::alloc::{Alloc, Heap, Mover};
use crate::error::{Error, Result, Verdict};
use crate::hash::Member;
use crate::score::ScoreKey;
use std::ops::{ControlFlow, Range, RangeInclusive};

/// Small sets come in thousands, so they get little room to spare. Packed IDs are small enough to afford more.
fn spare_for<const N: usize>(leaf: &Leaf<N>) -> usize {
    leaf.len() / if leaf.packs_digits() { 6 } else { 16 }
}

/// It has no room for a count of its bytes, so each change gets a [`Heap`] that is then dropped.
pub(crate) struct Packed<const N: usize> {
    alloc: Alloc,
    /// It comes from `alloc`, as do its long members, which no other leaf points to.
    leaf: Option<Leaf<N>>,
}

fn sorted<const N: usize>(capacity: usize) -> Blueprint<'static, N> {
    Blueprint { arrangement: Arrangement::Sorted, capacity, model: None }
}

impl<const N: usize> Packed<N> {
    pub fn new(alloc: Alloc) -> Self {
        Self { alloc, leaf: None }
    }

    /// A set of the staged entries. Fails if a member is there twice.
    pub(super) fn of(mut staged: Staged<N>) -> Result<Self> {
        let alloc = staged.alloc();
        let encode = |heap: &mut Heap, entries: &[Entry<N>]| {
            let leaf = Leaf::encode(heap, entries, sorted(entries.len()))?;
            let is_repeated = leaf.repeats_a_member(entries);
            Ok((leaf, is_repeated))
        };
        // SAFETY: the allocator is the same, and `encode` makes no leaf if it fails.
        let (leaf, is_repeated) = unsafe { staged.hand_over(&mut Heap::new(alloc), encode)? };
        let packed = Self { alloc, leaf: Some(leaf) };
        if is_repeated { Err(Error::Corrupt) } else { Ok(packed) }
    }

    /// A tiny set with the same entries, if that is no larger, as for plain words and numbers. The keys have one word, no member is
    /// too long for that form, and there are no deadlines.
    pub(super) fn as_smaller_tiny(&self) -> Result<Option<Tiny>> {
        /// A leaf also needs the set's header.
        const HEADER_BYTES: usize = 64;
        // A leaf that packs digits is the smaller one, or nearly so, and has room to grow in place. But a tiny set packs
        // plain numbers too.
        let has_numbers =
            |leaf: &Leaf<N>| leaf.members().with(Slot(0), |first| first.iter().all(u8::is_ascii_digit));
        let leaf = self.leaf.as_ref().filter(|leaf| !leaf.packs_digits() || has_numbers(leaf));
        let Some(leaf) = leaf else { return Ok(None) };
        let source = |visit: &mut dyn FnMut(&tiny::Entry)| {
            leaf.for_each(0..leaf.len(), |slot, member| {
                visit(&tiny::Entry { member, word: leaf.key(slot).first(), deadline: NEVER });
            });
        };
        Tiny::instead_of_leaf(self.alloc, &source, leaf.heap_bytes() + HEADER_BYTES)
    }

    #[inline(always)]
    pub(super) fn find(&self, member: Member) -> Option<(&Leaf<N>, Slot)> {
        let leaf = self.leaf.as_ref()?;
        leaf.prefetch_small();
        Some((leaf, leaf.find(member)?))
    }

    /// Adds a member that is not in the set. The leaf must have a slot left to grow into.
    pub(super) fn insert(&mut self, member: Member, key: ScoreKey<N>) -> Result<()> {
        let store = |heap: &mut Heap, entry: &Entry<N>| {
            match &mut self.leaf {
                Some(leaf) => {
                    let mut buffer = [0; _];
                    let insertion = leaf.plan_insertion(entry, &mut buffer);
                    let growth = Growth { spare: &spare_for, is_limited: false };
                    // SAFETY: the leaf and the entry are from this allocator, and the plan is for this leaf.
                    unsafe { leaf.insert(heap, insertion, growth)? }.expect("the leaf is not full");
                }
                None => self.leaf = Some(Leaf::encode(heap, &[*entry], sorted(1))?),
            }
            Ok(())
        };
        // SAFETY: an insert or an encoding that fails leaves the entry in no leaf.
        unsafe { Entry::store(&mut Heap::new(self.alloc), key, member, store) }
    }

    /// Gives a new key to `member`, which is in `slot`.
    pub(super) fn set_key(&mut self, slot: Slot, member: Member, key: ScoreKey<N>) -> Result<()> {
        let leaf = self.leaf.as_mut().expect("the member is in it");
        // SAFETY: the leaf is from this allocator.
        unsafe { leaf.set_key(&mut Heap::new(self.alloc), slot, member.bytes, key) }
    }

    /// Visits each entry whose hash is at `positions`.
    pub(super) fn scan(&self, positions: RangeInclusive<u32>, visit: &mut dyn FnMut(&[u8], ScoreKey<N>)) {
        let Some(leaf) = &self.leaf else { return };
        leaf.for_each(0..leaf.len(), |slot, member| {
            if positions.contains(&leaf.hash(slot, member).position()) {
                visit(member, leaf.key(slot));
            }
        });
    }

    /// Gives back room long before the leaf is sparse, at the price of more copies. Without memory, it stays as it is.
    #[inline]
    pub(super) fn keep_tight(&mut self) {
        if let Some(leaf) = self.leaf.as_mut().filter(|leaf| leaf.is_worth_trimming()) {
            // SAFETY: the leaf is from this allocator.
            let _ = unsafe { leaf.trim(&mut Heap::new(self.alloc)) };
        }
    }

    /// Gives back the room that removals have left. Without memory for the smaller copy, the leaf stays as it is.
    #[inline(never)]
    fn shrink_to_fit(&mut self) {
        let (Some(leaf), heap) = (&mut self.leaf, &mut Heap::new(self.alloc)) else { return };
        let Ok(smaller) = leaf.shrunk(heap) else { return };
        // SAFETY: both leaves are from this allocator.
        unsafe { leaf.replace_with(heap, smaller) }
    }
}

impl<const N: usize> Ordered<N> for Packed<N> {
    #[inline]
    fn len(&self) -> usize {
        self.leaf.as_ref().map_or(0, Leaf::len)
    }

    fn alloc(&self) -> Alloc {
        self.alloc
    }

    fn heap_bytes(&self) -> usize {
        self.leaf.as_ref().map_or(0, Leaf::heap_bytes)
    }

    #[inline]
    fn key(&self, member: Member) -> Option<ScoreKey<N>> {
        self.find(member).map(|(leaf, slot)| leaf.key(slot))
    }

    #[inline]
    fn rank(&self, member: Member) -> Option<(usize, ScoreKey<N>)> {
        self.find(member).map(|(leaf, slot)| (leaf.rank_of(slot), leaf.key(slot)))
    }

    fn lower_bound(&self, key: ScoreKey<N>, member: &[u8]) -> usize {
        self.leaf.as_ref().map_or(0, |leaf| leaf.lower_bound(key, member))
    }

    fn walk<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        visit: &mut impl FnMut(&[u8], ScoreKey<N>) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(leaf) = &self.leaf else { return Ok(()) };
        leaf.prefetch_small();
        leaf.walk(ranks, direction, |slot, member| visit(member, leaf.key(slot)))
    }

    #[inline]
    fn with_entry<T>(&self, rank: usize, mut read: impl FnMut(&[u8], ScoreKey<N>) -> T) -> T {
        let leaf = self.leaf.as_ref().expect("the rank is in bounds");
        leaf.prefetch_small();
        let slot = leaf.slot_at(rank);
        leaf.members().with(slot, |member| read(member, leaf.key(slot)))
    }

    fn each_key(&self, ranks: Range<usize>, visit: impl FnMut(ScoreKey<N>)) {
        if let Some(leaf) = &self.leaf {
            leaf.keys(ranks).for_each(visit);
        }
    }

    fn members_are_within(&self, limit: usize) -> bool {
        self.leaf.as_ref().is_none_or(|leaf| leaf.members().are_within(limit))
    }

    fn remove(&mut self, member: Member) -> Option<ScoreKey<N>> {
        let (rank, key) = self.rank(member)?;
        self.remove_ranks(rank..rank + 1);
        Some(key)
    }

    fn remove_ranks(&mut self, ranks: Range<usize>) {
        let Some(leaf) = &mut self.leaf else { return };
        // SAFETY: the leaf is from this allocator, and is the only one.
        unsafe { leaf.remove(&mut Heap::new(self.alloc), ranks) };
        if leaf.is_sparse() {
            self.shrink_to_fit();
        }
    }

    fn deadline(&self, member: Member) -> u64 {
        self.find(member).map_or(NEVER, |(leaf, slot)| leaf.deadline(slot))
    }

    fn set_deadline(&mut self, member: Member, deadline: u64) -> Result<Option<u64>> {
        let Some(leaf) = &mut self.leaf else { return Ok(None) };
        let Some(slot) = leaf.find(member) else { return Ok(None) };
        let old = leaf.deadline(slot);
        // SAFETY: the leaf is from this allocator.
        unsafe { leaf.set_deadline(&mut Heap::new(self.alloc), slot, deadline)? };
        Ok(Some(old))
    }

    #[inline]
    fn earliest(&self) -> u64 {
        self.leaf.as_ref().map_or(NEVER, Leaf::earliest)
    }

    fn earliest_after(&self, now: u64) -> u64 {
        self.leaf.as_ref().map_or(NEVER, |leaf| leaf.earliest_after(now))
    }

    fn each_due(&self, times: RangeInclusive<u64>, visit: &mut dyn FnMut(&[u8], u64) -> ControlFlow<()>) {
        if let Some(leaf) = &self.leaf {
            let _ = leaf.each_due(&times, visit);
        }
    }

    fn walk_deadlines(&self, visit: &mut dyn FnMut(&[u8], u64) -> Result<()>) -> Result<()> {
        self.leaf.as_ref().map_or(Ok(()), |leaf| leaf.walk_deadlines(visit))
    }

    fn count_due(&self, now: u64, _enough: usize) -> usize {
        self.leaf.as_ref().map_or(0, |leaf| leaf.due(now).len())
    }

    fn remove_due(&mut self, now: u64, _count: usize) {
        let Some(leaf) = &mut self.leaf else { return };
        // SAFETY: the leaf is from this allocator, and is the only one.
        unsafe { leaf.remove_slots(&mut Heap::new(self.alloc), leaf.due(now)) };
        if leaf.is_sparse() {
            self.shrink_to_fit();
        }
    }

    fn with_first_due<T>(&mut self, read: impl FnOnce(&[u8], ScoreKey<N>) -> T) -> T {
        let leaf = self.leaf.as_ref().expect("there is a deadline");
        let slot = leaf.first_due();
        leaf.members().with(slot, |member| read(member, leaf.key(slot)))
    }

    fn remove_first_due(&mut self) {
        let leaf = self.leaf.as_ref().expect("there is a deadline");
        let rank = leaf.rank_of(leaf.first_due());
        self.remove_ranks(rank..rank + 1);
    }

    fn relocate(&mut self, _: usize, mover: &mut impl Mover) -> bool {
        self.leaf.iter_mut().for_each(|leaf| leaf.relocate(mover));
        false
    }

    fn verify(&self) -> Verdict {
        self.leaf.as_ref().map_or(Ok(()), Leaf::verify)
    }
}

impl<const N: usize> Drop for Packed<N> {
    fn drop(&mut self) {
        if let Some(leaf) = self.leaf.take() {
            // SAFETY: the leaf is from this allocator, and is the only one.
            unsafe { leaf.free(&mut Heap::new(self.alloc)) }
        }
    }
}
