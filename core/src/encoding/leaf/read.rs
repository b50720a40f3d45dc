//! Reading the ranks, keys and hashes of a leaf's entries.

use super::{Leaf, MAX_SLOTS, Slot};
use crate::hash::Hash;
use crate::score::ScoreKey;
use crate::simd;
use std::ops::Range;

/// The order array that a sorted leaf would have.
pub(super) static IDENTITY: [u8; MAX_SLOTS] = {
    let mut order = [0; MAX_SLOTS];
    let mut rank = 0;
    while rank < MAX_SLOTS {
        order[rank] = rank as u8;
        rank += 1;
    }
    order
};

impl<const N: usize> Leaf<N> {
    /// The slots from the lowest entry to the highest, and then the free ones.
    #[inline(always)]
    pub(super) fn order(&self) -> &[u8] {
        // SAFETY: the order array has a byte for each slot, and there are no more slots than `IDENTITY` has bytes.
        unsafe {
            let start = if self.is_sorted() {
                IDENTITY.as_ptr()
            } else {
                self.block.byte_add(self.order_at()).cast().as_ptr()
            };
            std::slice::from_raw_parts(start, self.capacity())
        }
    }

    /// From the lowest entry to the highest.
    #[inline(always)]
    pub fn used_slots(&self) -> &[Slot] {
        let used = &self.order()[..self.len()];
        // SAFETY: a slot is nothing but its byte.
        unsafe { std::slice::from_raw_parts(used.as_ptr().cast(), used.len()) }
    }

    #[inline(always)]
    pub fn slot_at(&self, rank: usize) -> Slot {
        Slot(self.order()[rank])
    }

    #[inline(always)]
    pub(super) fn slots(&self, ranks: Range<usize>) -> impl Iterator<Item = Slot> + Clone {
        self.order()[ranks].iter().map(|&slot| Slot(slot))
    }

    #[inline(always)]
    pub fn rank_of(&self, slot: Slot) -> usize {
        if self.is_sorted() {
            return slot.index();
        }
        simd::position(self.bytes(self.order_at()), slot.0)
    }

    #[inline(always)]
    pub fn key(&self, slot: Slot) -> ScoreKey<N> {
        assert!(slot.0 < self.capacity);
        // SAFETY: the slot exists, and `read` keeps within the key.
        self.head().windows.read(|at| unsafe { self.word_unchecked(slot, at) })
    }

    #[inline(always)]
    pub fn key_at(&self, rank: usize) -> ScoreKey<N> {
        self.key(self.slot_at(rank))
    }

    #[inline(always)]
    pub fn keys(&self, ranks: Range<usize>) -> impl Iterator<Item = ScoreKey<N>> + Clone {
        let windows = self.head().windows;
        // SAFETY: the slots are from the order array, and `read` keeps within the key.
        self.slots(ranks).map(move |slot| windows.read(|at| unsafe { self.word_unchecked(slot, at) }))
    }

    #[inline(always)]
    fn first_words(&self, ranks: Range<usize>) -> impl Iterator<Item = u64> + Clone {
        // SAFETY: the slots are from the order array.
        self.slots(ranks).map(|slot| unsafe { self.word_unchecked(slot, 0) })
    }

    /// How many different first fields there are at `ranks`, which is not empty.
    pub fn distinct_first_fields(&self, ranks: Range<usize>) -> usize {
        let width = u32::from(self.head().windows.first().width);
        if width == 0 {
            return 1;
        }
        let (mut count, mut last) = (1, self.first_word(self.slot_at(ranks.start)));
        let least_change_of_score = 1 << (64 - 8 * width);
        for word in self.first_words(ranks) {
            count += usize::from(word ^ last >= least_change_of_score);
            last = word;
        }
        count
    }

    /// The hash of `member`, which is in `slot`.
    #[inline(always)]
    pub fn hash(&self, slot: Slot, member: &[u8]) -> Hash {
        match self.long_member(slot) {
            Some(long) => long.hash,
            None => Hash::of(member),
        }
    }
}
