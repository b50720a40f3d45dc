//! Searching a leaf: for a member by its hash tag, and for the place of an entry.

use super::entry::Entry;
use super::read::{Speller, Stored};
use super::{Leaf, Slot, Tails};
use crate::bytes;
use crate::hash::Member;
use crate::score::ScoreKey;
use crate::simd;
use std::hint::select_unpredictable;
use std::ops::Range;

/// Among more equal scores than this, packing the member once is cheaper than unpacking those that it meets.
const FEW_TIES: usize = 4;

/// The first index in `range` that is not `below`, found without a branch on the data.
#[inline(always)]
pub(in crate::encoding) fn partition_point(
    range: Range<usize>,
    mut below: impl FnMut(usize) -> bool,
) -> usize {
    let (mut low, mut size) = (range.start, range.len());
    while size > 1 {
        let half = size / 2;
        low = select_unpredictable(below(low + half - 1), low + half, low);
        size -= half;
    }
    low + usize::from(size == 1 && below(low))
}

impl Leaf {
    /// The slot of a member in a sorted leaf.
    #[inline(always)]
    pub fn find(&self, member: Member) -> Option<Slot> {
        let tagged = simd::match_bytes(self.bytes(self.order_at()), self.len(), member.hash.tag());
        for place in simd::set_bits(tagged) {
            if self.holds(Slot(place as u8), member.bytes) {
                return Some(Slot(place as u8));
            }
        }
        None
    }

    /// Whether a sorted leaf, which was made of `entries`, has a member twice.
    pub fn repeats_a_member(&self, entries: &[Entry]) -> bool {
        let tags = self.bytes(self.order_at());
        entries.iter().enumerate().any(|(rank, entry)| {
            let earlier_with_tag = simd::match_bytes(tags, rank, tags[rank]);
            simd::set_bits(earlier_with_tag).any(|earlier| entries[earlier].member == entry.member)
        })
    }

    /// How many entries sort before `(key, member)`.
    #[inline(always)]
    pub fn lower_bound(&self, key: ScoreKey, member: &[u8]) -> usize {
        let len = self.len();
        let last = self.key_at(len - 1);
        // The usual case where scores are times.
        if last < key {
            return len;
        }
        let first = self.count_below(key);
        if member.is_empty() || self.key_at(first) != key {
            return first;
        }
        let end = if last == key {
            len
        } else if self.key_at(first + 1) != key {
            first + 1
        } else {
            self.count_below(key.successor())
        };
        self.search_ties(first..end, member)
    }

    /// How many entries have a key below `key`.
    #[inline(always)]
    fn count_below(&self, key: ScoreKey) -> usize {
        let (window, stride) = (self.head().window, usize::from(self.stride));
        let limit = window.ceiling(key);
        if limit == 0 {
            return 0;
        }
        let (order, records) = (self.order(), self.bytes(self.record_at(Slot(0))));
        partition_point(0..self.len(), |rank| {
            window.read_offset(&records[usize::from(order[rank]) * stride..]) < limit
        })
    }

    /// The first of `ranks`, which have one key, whose member does not sort before `member`.
    #[inline(never)]
    fn search_ties(&self, ranks: Range<usize>, member: &[u8]) -> usize {
        let pattern = self.pattern();
        let outline = pattern.outline();

        // Where it can, this brings the member into the stored form, and compares in that.
        if self.tails != Tails::Marked && !outline.has_digits() && outline.suffix_len == 0 {
            return match pattern.middle(member) {
                Some(middle) => self.search_stored(ranks, middle),
                None if member < pattern.prefix() => ranks.start,
                None => ranks.end,
            };
        }
        if self.tails == Tails::None
            && outline.has_digits()
            && pattern.digits_keep_order()
            && ranks.len() > FEW_TIES
            && let Some(digits) = pattern.pack(member, &mut [0; _])
        {
            return self.search_stored(ranks, digits);
        }

        let mut speller = Speller::new(pattern);
        partition_point(ranks, |rank| speller.spell(self.stored(self.slot_at(rank))) < member)
    }

    /// Searches for a middle, or for packed digits.
    #[inline(always)]
    fn search_stored(&self, ranks: Range<usize>, wanted: &[u8]) -> usize {
        // The members of one leaf mostly differ in their first word, which saves the call to `memcmp`.
        let wanted_head = bytes::head(wanted);
        partition_point(ranks, |rank| {
            let other = match self.stored(self.slot_at(rank)) {
                Stored::Digits(packed) => &packed[..wanted.len()],
                Stored::Middle(bytes) | Stored::Whole(bytes) => bytes,
            };
            let head = bytes::head(other);
            if head == wanted_head { other < wanted } else { head < wanted_head }
        })
    }
}
