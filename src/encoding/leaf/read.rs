//! Reading entries out of a leaf.

use super::outside::Outside;
use super::pattern::Body;
use super::{Leaf, MARK_OUTSIDE, MAX_SLOTS, Slot, Tails};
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
    /// Packed digits, and the word that follows them.
    Digits(&'a [u8]),
    /// What lies between the pattern's prefix and suffix.
    Middle(&'a [u8]),
    Whole(&'a [u8]),
}

/// Ranks and scores.
impl Leaf {
    /// The slots from the lowest entry to the highest, and then the free ones.
    #[inline(always)]
    pub(super) fn order(&self) -> &[u8] {
        if self.is_sorted() { &IDENTITY } else { self.bytes(self.order_at()) }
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
    pub fn key(&self, slot: Slot) -> ScoreKey {
        self.head().window.read(self.record(slot))
    }

    #[inline(always)]
    pub fn key_at(&self, rank: usize) -> ScoreKey {
        self.key(self.slot_at(rank))
    }

    #[inline(always)]
    pub fn keys(&self, ranks: Range<usize>) -> impl Iterator<Item = ScoreKey> + Clone {
        let window = self.head().window;
        self.slots(ranks).map(move |slot| window.read(self.record(slot)))
    }

    /// How many different keys there are at `ranks`, which is not empty.
    pub fn distinct_keys(&self, ranks: Range<usize>) -> usize {
        if self.head().window.width == 0 {
            return 1;
        }
        let score_bits = self.head().window.max_offset();
        let score = |slot| u64::from_le_bytes(*self.record(slot).first_chunk().expect("a word")) & score_bits;
        let (mut count, mut last) = (1, score(self.slot_at(ranks.start)));
        for score in self.slots(ranks).map(score) {
            count += usize::from(score != last);
            last = score;
        }
        count
    }
}

/// Members.
impl Leaf {
    /// What follows the score in a record, and a word more.
    #[inline(always)]
    pub(super) fn body(&self, slot: Slot) -> &[u8] {
        &self.record(slot)[usize::from(self.head().window.width)..]
    }

    #[inline(always)]
    pub(super) fn body_len(&self) -> usize {
        usize::from(self.stride - self.head().window.width)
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
            (Tails::Plain, middle) => Stored::Middle(middle),
            (Tails::Marked, [MARK_OUTSIDE, address @ ..]) => {
                // SAFETY: the leaf owns the block, and is borrowed for as long as the result.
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
        self.tail(slot).strip_prefix(&[MARK_OUTSIDE]).map(Outside::from_bytes)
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
    #[inline(always)]
    pub fn holds(&self, slot: Slot, member: &[u8]) -> bool {
        // Look-ups overlap only as far as the processor sees ahead, so the path for IDs is kept short.
        if self.tails == Tails::None && self.head().outline.has_digits() {
            self.pattern().digits_equal(self.body(slot), member)
        } else {
            self.holds_in_any_form(slot, member)
        }
    }

    #[inline(never)]
    fn holds_in_any_form(&self, slot: Slot, member: &[u8]) -> bool {
        match self.stored(slot) {
            Stored::Digits(packed) => self.pattern().digits_equal(packed, member),
            Stored::Middle(middle) => {
                self.pattern().middle(member).is_some_and(|it| bytes::equal(it, middle))
            }
            Stored::Whole(whole) => bytes::equal(whole, member),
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
