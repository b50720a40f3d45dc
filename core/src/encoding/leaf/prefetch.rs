//! Asking for a leaf's memory before it is read. Nothing here waits for the block.

use super::{Leaf, MAX_SLOTS, Slot};
use crate::simd::{self, CACHE_LINE};

const MOST_PREFETCHED: usize = 52 * CACHE_LINE;

impl<const N: usize> Leaf<N> {
    #[inline(always)]
    fn prefetch_at(&self, offset: usize) {
        simd::prefetch(self.block.as_ptr().wrapping_byte_add(offset));
    }

    /// The block's first `len` bytes, or a little more.
    #[inline(always)]
    fn prefetch_start(&self, len: usize) {
        // Four lines a turn, since the end of a loop of varying length is mispredicted.
        for start in (0..MOST_PREFETCHED).step_by(4 * CACHE_LINE) {
            (0..4).for_each(|line| self.prefetch_at(start + line * CACHE_LINE));
            if len + CACHE_LINE / 2 <= start + 4 * CACHE_LINE {
                break;
            }
        }
    }

    /// The whole block, so that reads that depend on each other wait for memory only once.
    #[inline(always)]
    pub fn prefetch(&self) {
        self.prefetch_start(self.size.into());
    }

    /// What a search and an insert need. A new tail mostly goes after all others, so those are left out.
    #[inline(always)]
    pub fn prefetch_for_insert(&self) {
        self.prefetch_keys();
        if self.has_tails() {
            (1..=4)
                .for_each(|line| self.prefetch_at(usize::from(self.size).saturating_sub(line * CACHE_LINE)));
        }
    }

    /// All of a small leaf, and the start of a larger one.
    #[inline(always)]
    pub fn prefetch_small(&self) {
        self.prefetch_start(usize::from(self.size).min(12 * CACHE_LINE));
    }

    /// What a reader of scores alone needs.
    #[inline(always)]
    pub fn prefetch_keys(&self) {
        self.prefetch_start(self.tails_at());
    }

    /// What it takes to read the entry in `slot`.
    #[inline(always)]
    pub fn prefetch_entry(&self, slot: Slot) {
        self.prefetch_at(0);
        self.prefetch_at(self.order_at());
        self.prefetch_at(self.record_at(slot));
        self.prefetch_past_key(slot);
    }

    /// The same for a caller that reads the entry's key at once.
    #[inline(always)]
    pub fn prefetch_past_key(&self, slot: Slot) {
        self.prefetch_at(self.record_at(slot) + usize::from(self.stride));
        if self.has_tails() {
            (0..3).for_each(|line| self.prefetch_at(self.lengths_at() + line * CACHE_LINE));
            // The lengths have not arrived, so guess where the tail is from the average.
            let room = (usize::from(self.size) - self.tails_at()) as u32;
            let guess = self.tails_at() + (room * u32::from(slot.0) / u32::from(self.capacity)) as usize;
            (0..5)
                .for_each(|line| self.prefetch_at((guess + line * CACHE_LINE).wrapping_sub(2 * CACHE_LINE)));
        }
    }

    /// What it takes to rank an entry.
    #[inline(always)]
    pub fn prefetch_order(&self) {
        self.prefetch_at(self.order_at());
        self.prefetch_at(self.order_at() + CACHE_LINE);
        self.prefetch_at(self.order_at() + MAX_SLOTS - 1);
    }

    /// What it takes to remove an entry.
    #[inline(always)]
    pub fn prefetch_for_removal(&self) {
        self.prefetch_order();
        self.prefetch_deadlines();
    }
}
