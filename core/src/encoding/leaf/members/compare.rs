//! Comparing members: for equality, by length, and by order. They are decoded only where their codes cannot answer.

use super::Members;
use super::codec::Codec;
use super::formats::with_codec;
use super::marks::Stored;
use crate::bytes;
use crate::encoding::leaf::search::partition_point;
use crate::encoding::leaf::{Slot, Slots, WORD};
use std::ops::Range;

/// Equality.
impl<const N: usize> Members<'_, N> {
    /// Whether the member in `slot` is this one.
    ///
    /// Look-ups overlap only as far as the processor sees ahead, so each codec has a short path of its own.
    #[inline(always)]
    pub fn holds(self, slot: Slot, member: &[u8]) -> bool {
        let format = self.leaf.format;
        let Some(middle) = self.leaf.pattern().middle(member) else {
            return format.has_marks() && self.holds_marked(slot, member, None);
        };
        with_codec!(format, C => if format.has_marks() {
            self.holds_marked(slot, member, Some(middle))
        } else {
            self.holds_middle::<C>(slot, middle)
        })
    }

    #[inline(never)]
    fn holds_middle<C: Codec>(self, slot: Slot, middle: &[u8]) -> bool {
        C::equals(self, self.code::<C>(slot), middle)
    }

    /// `middle` is the member's, if it has the pattern's prefix and suffix.
    #[inline(never)]
    fn holds_marked(self, slot: Slot, member: &[u8], middle: Option<&[u8]>) -> bool {
        with_codec!(self.leaf.format, C => match self.stored::<C>(slot, None) {
            Stored::Whole(whole) => bytes::equal(whole, member),
            Stored::Code(code) => middle.is_some_and(|middle| C::equals(self, code, middle)),
        })
    }
}

/// Length.
impl<const N: usize> Members<'_, N> {
    /// Whether no member is longer than `limit`. The pattern often says so without a look at each.
    pub fn are_within(self, limit: usize) -> bool {
        let (leaf, outline) = (self.leaf, self.leaf.outline());
        if !leaf.has_tails() && outline.affix_len() + usize::from(outline.longest) <= limit {
            return true;
        }
        with_codec!(leaf.format, C => leaf.slots(0..leaf.len()).all(|slot| self.len_of::<C>(slot) <= limit))
    }

    #[inline(always)]
    fn len_of<C: Codec>(self, slot: Slot) -> usize {
        match self.stored::<C>(slot, None) {
            Stored::Whole(member) => member.len(),
            Stored::Code(code) => self.leaf.outline().affix_len() + C::middle_len(self, code),
        }
    }
}

/// Order.
impl<const N: usize> Members<'_, N> {
    /// Whether every member has a code, and the codes sort like the members.
    #[inline(always)]
    fn codes_keep_order(self) -> bool {
        let format = self.leaf.format;
        !format.has_marks() && with_codec!(format, C => C::keeps_order(self.leaf.outline()))
    }

    /// Whether records with the same key sort like their members.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn records_keep_order(self) -> bool {
        !self.leaf.has_tails() && self.codes_keep_order()
    }

    /// Of `slots`, the one whose member sorts first.
    pub(in crate::encoding::leaf) fn least(self, slots: Slots) -> Option<Slot> {
        let leaf = self.leaf;
        if self.records_keep_order() {
            self.least_record(slots)
        } else if self.codes_keep_order() {
            slots.iter().min_by_key(|&slot| (bytes::head(leaf.tail(slot)), leaf.tail(slot)))
        } else {
            slots.iter().min_by(|&a, &b| self.with(a, |a| self.with(b, |b| a.cmp(b))))
        }
    }

    fn least_record(self, slots: Slots) -> Option<Slot> {
        let leaf = self.leaf;
        // Bytes past a short code cannot change the order of two that differ.
        let (codes, stride) = (leaf.body(Slot(0)), usize::from(leaf.stride));
        let first_word = |slot: &Slot| bytes::head(&codes[slot.index() * stride..]);
        let least = slots.iter().min_by_key(first_word)?;
        if leaf.body_len() <= WORD {
            return Some(least);
        }
        let alike = slots.iter().filter(|slot| first_word(slot) == first_word(&least));
        alike.min_by_key(|&slot| &leaf.body(slot)[..leaf.body_len()])
    }

    /// The first of `ranks` whose member does not sort before `member`, or their end. They all have the same key.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn lower_bound(self, ranks: Range<usize>, member: &[u8]) -> usize {
        let (leaf, pattern) = (self.leaf, self.leaf.pattern());
        if !leaf.format.is_verbatim() || !pattern.suffix.is_empty() {
            return partition_point(ranks, |rank| self.with(leaf.slot_at(rank), |other| other < member));
        }
        // The members are the prefix and their middles, so those can be compared as they are.
        match pattern.middle(member) {
            Some(middle) => self.search_middles(ranks, middle),
            None if member < pattern.prefix => ranks.start,
            None => ranks.end,
        }
    }

    /// For a verbatim format.
    #[inline(always)]
    fn search_middles(self, ranks: Range<usize>, wanted: &[u8]) -> usize {
        let leaf = self.leaf;
        // The members of one leaf mostly differ in their first word, which saves the call to `memcmp`.
        let wanted_head = bytes::head(wanted);
        partition_point(ranks, |rank| {
            let slot = leaf.slot_at(rank);
            let other = if leaf.has_tails() { leaf.tail(slot) } else { &leaf.body(slot)[..leaf.body_len()] };
            let head = bytes::head(other);
            if head == wanted_head { other < wanted } else { head < wanted_head }
        })
    }
}
