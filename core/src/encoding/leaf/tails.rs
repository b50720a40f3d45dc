//! Tails: the bytes of an entry that have no fixed size, and so cannot be in its record.
//!
//! They follow the records, back to back in the order of their slots, with a byte for each slot's length. A tail
//! starts at the sum of the lengths before it.
//!
//! ```text
//! | head | pattern | lengths | order | records | tails | room |
//! ```
//!
//! In a tree, a removal leaves the tail where it is, as a *hole*. The next entry in that slot takes it over, and
//! moves the later tails if it needs another size. What a tail means is the business of [`members`](super::members).

use super::{Leaf, MAX_SLOTS, Slot, Slots};
use crate::simd;
use std::ops::Range;

/// Where in the block each slot's tail starts, and where the last one ends.
pub(super) type TailStarts = [u16; MAX_SLOTS + 1];

/// Finding tails.
impl<const N: usize> Leaf<N> {
    /// The bytes in the tails and holes of the first `slots` slots.
    #[inline(always)]
    pub(super) fn tail_bytes_before(&self, slots: usize) -> usize {
        if self.has_tails() { simd::sum_bytes(self.bytes(self.lengths_at()), slots) } else { 0 }
    }

    /// For a leaf that has tails.
    #[inline(always)]
    pub(super) fn tail_len(&self, slot: Slot) -> usize {
        usize::from(self.bytes(self.lengths_at())[slot.index()])
    }

    /// For a leaf that has tails.
    #[inline(always)]
    pub(super) fn tail_range(&self, slot: Slot) -> Range<usize> {
        let start = self.tails_at() + self.tail_bytes_before(slot.index());
        start..start + self.tail_len(slot)
    }

    /// Empty in a leaf without tails.
    #[inline(always)]
    pub(super) fn tail(&self, slot: Slot) -> &[u8] {
        if self.has_tails() { &self.bytes(0)[self.tail_range(slot)] } else { &[] }
    }

    /// Works out where all tails start, if that is quicker for a reader of `count` members than a sum for each.
    #[inline]
    pub(super) fn tail_starts(&self, count: usize) -> Option<TailStarts> {
        if !self.has_tails() || count <= self.capacity() / 8 {
            return None;
        }
        let mut at = self.tails_at() as u16;
        let mut starts = [at; MAX_SLOTS + 1];
        for (end, &len) in starts[1..].iter_mut().zip(&self.bytes(self.lengths_at())[..self.capacity()]) {
            at += u16::from(len);
            *end = at;
        }
        Some(starts)
    }

    /// Like [`tail`](Self::tail), given this leaf's [`tail_starts`](Self::tail_starts).
    #[inline(always)]
    pub(super) fn tail_by(&self, starts: &TailStarts, slot: Slot) -> &[u8] {
        let index = slot.index() % MAX_SLOTS;
        &self.bytes(0)[starts[index].into()..starts[index + 1].into()]
    }
}

/// Making room for tails.
impl<const N: usize> Leaf<N> {
    /// Changes the length alone, and moves no tail.
    #[inline(always)]
    pub(super) fn set_tail_len(&mut self, slot: Slot, len: usize) {
        let len = u8::try_from(len).expect("a long member is stored outside");
        self.bytes_mut(self.lengths_at())[slot.index()] = len;
    }

    /// Makes a free slot's hole `len` bytes long by moving the later tails, and says where it is. The leaf must have
    /// that much room.
    #[inline(never)]
    pub(super) fn open_tail(&mut self, slot: Slot, len: usize) -> usize {
        let tails_at = self.tails_at();
        let mut end = tails_at + self.tail_bytes_before(self.capacity());
        if end - self.tail_len(slot) + len > usize::from(self.size) {
            // The room is in the holes of the slots that stay free.
            self.close_holes_from(self.len() + 1);
            end = tails_at + self.tail_bytes_before(self.capacity());
        }
        let hole = self.tail_range(slot);
        if hole.len() != len && hole.end < end {
            self.bytes_mut(tails_at)
                .copy_within(hole.end - tails_at..end - tails_at, hole.start - tails_at + len);
        }
        self.set_tail_len(slot, len);
        self.set_tail_bytes(self.tail_bytes() + len);
        hole.start
    }

    /// Closes the holes of the slots from this rank on, which are free, in one pass over the tails.
    pub(super) fn close_holes_from(&mut self, rank: usize) {
        if !self.has_tails() || self.is_sorted() {
            return;
        }
        let mut holes = Slots::default();
        self.slots(rank..self.capacity())
            .filter(|&slot| self.tail_len(slot) > 0)
            .for_each(|slot| holes.add(slot));

        let (tails_at, mut closed) = (self.tails_at(), 0);
        let next_holes = holes.iter().skip(1).chain([Slot(self.capacity)]);
        for (hole, next) in holes.iter().zip(next_holes) {
            closed += self.tail_len(hole);
            let between = self.tail_bytes_before(hole.index() + 1)..self.tail_bytes_before(next.index());
            self.bytes_mut(tails_at).copy_within(between.clone(), between.start - closed);
        }
        let lengths = self.bytes_mut(self.lengths_at());
        holes.iter().for_each(|hole| lengths[hole.index()] = 0);
    }
}
