//! Reading entries out of a leaf.

use super::digits::Digits;
use super::outside::Outside;
use super::pattern::Body;
use super::{Leaf, MARK_MIDDLE, MARK_OUTSIDE, MAX_SLOTS, Slot, Tails};
use crate::bytes;
use crate::hash::{Hash, Member};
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

/// A member as a leaf has it.
#[derive(Clone, Copy)]
pub(super) enum Stored<'a> {
    /// Packed digits, and all that follows them in the block.
    Digits(&'a [u8]),
    /// What lies between the pattern's prefix and suffix.
    Middle(&'a [u8]),
    Whole(&'a [u8]),
}

/// Ranks and scores.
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
        simd::match_bytes(self.bytes(self.order_at()), self.len(), slot.0).trailing_zeros() as usize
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
}

/// Members.
impl<const N: usize> Leaf<N> {
    #[inline(always)]
    pub fn packs_digits(&self) -> bool {
        self.head().outline.has_digits()
    }

    #[inline(always)]
    pub(super) fn body_len(&self) -> usize {
        usize::from(self.stride) - self.head().windows.width()
    }

    /// Empty in a leaf without tails.
    #[inline(always)]
    pub(super) fn tail(&self, slot: Slot) -> &[u8] {
        if self.tails == Tails::None { &[] } else { &self.bytes(0)[self.tail_range(slot)] }
    }

    #[inline(always)]
    pub(super) fn stored(&self, slot: Slot) -> Stored<'_> {
        self.stored_with_tail(slot, self.tail(slot))
    }

    #[inline(always)]
    pub(super) fn stored_with_tail<'a>(&'a self, slot: Slot, tail: &'a [u8]) -> Stored<'a> {
        match (self.tails, tail) {
            (Tails::Plain, middle) | (Tails::Marked, [MARK_MIDDLE, middle @ ..]) => Stored::Middle(middle),
            (Tails::Marked, [MARK_OUTSIDE, address @ ..]) => {
                // SAFETY: this mark is followed by the address of a block that the leaf owns, and the leaf is
                // borrowed for as long as the result.
                Stored::Whole(unsafe { Outside::from_bytes(address).member().bytes })
            }
            (Tails::Marked, [_, member @ ..]) => Stored::Whole(member),
            _ if self.head().outline.body == Body::Fixed => {
                Stored::Middle(&self.body(slot)[..self.body_len()])
            }
            _ => Stored::Digits(self.body(slot)),
        }
    }

    /// The block of the member in `slot`, if it is a long one.
    #[inline(always)]
    pub fn outside(&self, slot: Slot) -> Option<Outside> {
        if self.tails != Tails::Marked {
            return None;
        }
        let address = self.tail(slot).strip_prefix(&[MARK_OUTSIDE])?;
        // SAFETY: this mark is followed by the address of a block.
        Some(unsafe { Outside::from_bytes(address) })
    }

    /// The ranks that may hold a long member: all, or none.
    #[inline]
    pub(super) fn marked_ranks(&self) -> Range<usize> {
        0..if self.tails == Tails::Marked { self.len() } else { 0 }
    }

    /// The long member in `slot`, with the hash that is stored beside it.
    #[inline(always)]
    pub(super) fn long_member(&self, slot: Slot) -> Option<Member<'_>> {
        // SAFETY: the leaf owns the block, and is borrowed for as long as the result.
        self.outside(slot).map(|outside| unsafe { outside.member() })
    }

    /// Whether the member in `slot` is this one.
    ///
    /// Look-ups overlap only as far as the processor sees ahead, so each usual format has a short path of its own.
    #[inline(always)]
    pub fn holds(&self, slot: Slot, member: &[u8]) -> bool {
        let Some(middle) = self.pattern().middle(member) else {
            return self.tails == Tails::Marked && self.holds_marked(slot, member);
        };
        match self.tails {
            Tails::None if self.packs_digits() => self.has_digits_of(slot, middle),
            Tails::Marked => self.holds_marked(slot, member),
            _ => self.has_middle(slot, middle),
        }
    }

    /// Runs `work` in a copy of its code for this processor and this number of stencils.
    #[inline(always)]
    pub(super) fn with_digits<T>(&self, work: impl FnOnce(Digits) -> T) -> T {
        simd::with_shuffles(
            #[inline(always)]
            move |shuffles| self.pattern().digits(shuffles).unrolled(work),
        )
    }

    #[inline(never)]
    fn has_digits_of(&self, slot: Slot, middle: &[u8]) -> bool {
        self.with_digits(
            #[inline(always)]
            move |digits| digits.equal(self.body(slot), middle),
        )
    }

    #[inline(never)]
    fn has_middle(&self, slot: Slot, middle: &[u8]) -> bool {
        let stored =
            if self.tails == Tails::None { &self.body(slot)[..self.body_len()] } else { self.tail(slot) };
        bytes::equal(stored, middle)
    }

    #[inline(never)]
    fn holds_marked(&self, slot: Slot, member: &[u8]) -> bool {
        match self.stored(slot) {
            Stored::Whole(whole) => bytes::equal(whole, member),
            Stored::Middle(middle) => self.pattern().middle(member) == Some(middle),
            Stored::Digits(_) => {
                self.pattern().middle(member).is_some_and(|middle| self.has_digits_of(slot, middle))
            }
        }
    }

    /// The hash of `member`, which is in `slot`.
    #[inline(always)]
    pub fn hash(&self, slot: Slot, member: &[u8]) -> Hash {
        match self.long_member(slot) {
            Some(long) => long.hash,
            None => Hash::of(member),
        }
    }

    /// Whether no member is longer than `limit`. The format often says so without a look at each.
    pub fn members_are_within(&self, limit: usize) -> bool {
        let outline = self.head().outline;
        if self.tails == Tails::None && outline.affix_len() + usize::from(outline.longest) <= limit {
            return true;
        }
        self.slots(0..self.len()).all(|slot| match self.stored(slot) {
            Stored::Whole(member) => member.len() <= limit,
            Stored::Middle(middle) => outline.affix_len() + middle.len() <= limit,
            Stored::Digits(_) if outline.affix_len() + usize::from(outline.longest) <= limit => true,
            Stored::Digits(_) => self.with_member(slot, <[u8]>::len) <= limit,
        })
    }
}
