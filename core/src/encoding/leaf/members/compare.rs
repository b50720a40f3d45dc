//! Comparing members: for equality, by length, and by order. They are decoded only where their codes cannot answer.

use super::Members;
use super::codec::Codec;
use super::formats::{Format, with_codec};
use super::marks::Stored;
use crate::bytes;
use crate::encoding::leaf::search::partition_point;
use crate::encoding::leaf::{Slot, Slots};
use arrayvec::ArrayVec;
use std::ops::Range;

/// Equality.
impl<const N: usize> Members<'_, N> {
    /// Whether the member in `slot` is this one.
    #[inline(always)]
    pub fn holds(self, slot: Slot, member: &[u8]) -> bool {
        let mut answer = self.holds_bare_id(slot, member);
        if answer.is_none() && self.leaf.format == Format::Ids {
            answer = self.holds_id(slot, member);
        }
        answer.unwrap_or_else(|| self.holds_in_any_format(slot, member))
    }

    #[inline(never)]
    fn holds_in_any_format(self, slot: Slot, member: &[u8]) -> bool {
        let middle = self.leaf.pattern().middle(member);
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

    /// Of `slots`, up to `K` whose members sort first, from the least on.
    pub(in crate::encoding::leaf) fn least<const K: usize>(self, slots: Slots) -> ArrayVec<Slot, K> {
        let leaf = self.leaf;
        if self.records_keep_order() {
            // Bytes past a short code cannot change the order of two that differ.
            let (codes, stride) = (leaf.body(Slot(0)), usize::from(leaf.stride));
            let code = |slot: Slot| &codes[slot.index() * stride..];
            let sorts_before = |a, b| code(a)[..leaf.body_len()] < code(b)[..leaf.body_len()];
            least_by(slots, |slot| bytes::head(code(slot)), sorts_before)
        } else if self.codes_keep_order() {
            least_by(slots, |slot| bytes::head(leaf.tail(slot)), |a, b| leaf.tail(a) < leaf.tail(b))
        } else {
            let sorts_before = |a, b| self.with(a, |a| self.with(b, |b| a < b));
            least_by(slots, |_| 0, sorts_before)
        }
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

/// Up to `K` of `slots` that sort first: by their `head`, and where that is the same, as `sorts_before` says.
#[inline(always)]
fn least_by<const K: usize>(
    slots: Slots,
    head: impl Fn(Slot) -> u64,
    sorts_before: impl Fn(Slot, Slot) -> bool,
) -> ArrayVec<Slot, K> {
    let mut least = ArrayVec::<(u64, Slot), K>::new();
    for slot in slots.iter() {
        let head = head(slot);
        let mut place = least.len();
        while let Some(&(other_head, other)) = least[..place].last()
            && (head < other_head || head == other_head && sorts_before(slot, other))
        {
            place -= 1;
        }
        if place < K {
            least.truncate(K - 1);
            least.insert(place, (head, slot));
        }
    }
    least.iter().map(|&(_, slot)| slot).collect()
}
