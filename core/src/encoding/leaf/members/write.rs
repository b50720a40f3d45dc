//! Storing members: finding the bytes that a leaf's format has for one, and writing those.

use super::Members;
use super::codec::{CodeBuffer, Codec};
use super::formats::with_codec;
use super::marks::{MARK_CODE, MARK_OUTSIDE, MARK_WHOLE};
use crate::encoding::leaf::entry::Entry;
use crate::encoding::leaf::outside::Outside;
use crate::encoding::leaf::{Leaf, MAX_SLOTS, Slot};
use crate::score::ScoreKey;

/// A member in a leaf's format, ready to be written.
#[derive(Clone, Copy)]
pub(in crate::encoding::leaf) enum Encoded<'a> {
    /// A code for the record.
    Body(&'a [u8]),
    /// A code for a tail without a mark.
    Tail(&'a [u8]),
    /// A code for a tail with a mark.
    MarkedTail(&'a [u8]),
    /// An odd member.
    Whole(&'a [u8]),
    /// A long member.
    Outside(Outside),
}

impl<'a> Encoded<'a> {
    #[inline(always)]
    pub fn body(self) -> Option<&'a [u8]> {
        if let Self::Body(body) = self { Some(body) } else { None }
    }

    #[inline(always)]
    pub fn tail_len(self) -> usize {
        match self {
            Self::Body(_) => 0,
            Self::Tail(code) => code.len(),
            Self::MarkedTail(bytes) | Self::Whole(bytes) => 1 + bytes.len(),
            Self::Outside(outside) => 1 + outside.to_bytes().len(),
        }
    }
}

impl<const N: usize> Members<'_, N> {
    /// How this leaf would store a member, if it can.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn encode<'a>(
        self,
        entry: &Entry<'a, N>,
        buffer: &'a mut CodeBuffer,
    ) -> Option<Encoded<'a>> {
        let has_marks = self.leaf.format.has_marks();
        if let Some(outside) = entry.outside() {
            return has_marks.then_some(Encoded::Outside(outside));
        }
        let coded = match self.leaf.pattern().middle(entry.member) {
            Some(middle) => with_codec!(self.leaf.format, C => self.encode_middle::<C>(middle, buffer)),
            None => None,
        };
        coded.or(has_marks.then_some(Encoded::Whole(entry.member)))
    }

    #[inline(always)]
    fn encode_middle<'a, C: Codec>(
        self,
        middle: &'a [u8],
        buffer: &'a mut CodeBuffer,
    ) -> Option<Encoded<'a>> {
        let code = C::encode(self, middle, buffer)?;
        Some(if !C::IS_IN_TAIL {
            Encoded::Body(code)
        } else if self.leaf.format.has_marks() {
            Encoded::MarkedTail(code)
        } else {
            Encoded::Tail(code)
        })
    }

    /// Whether the format is still worth keeping with this member. Where codes are in the records, each member
    /// without one wastes that room, so there may not be too many of those.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn tolerates(self, encoded: Encoded) -> bool {
        let leaf = self.leaf;
        let wastes_its_record = matches!(encoded, Encoded::Whole(_) | Encoded::Outside(_))
            && !with_codec!(leaf.format, C => C::IS_IN_TAIL);
        let wasted_records = || leaf.slots(0..leaf.len()).filter(|&slot| leaf.tail_len(slot) > 0).count();
        !wastes_its_record || wasted_records() < leaf.len() / 3
    }
}

impl<const N: usize> Leaf<N> {
    /// Fills a free slot, whose tail has its length set and its room at `tail_at`.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn write_entry(
        &mut self,
        slot: Slot,
        key: ScoreKey<N>,
        member: Encoded,
        tail_at: usize,
    ) {
        match member {
            Encoded::Body(body) => return self.write_record(slot, key, body),
            Encoded::Tail(code) => self.copy_from(tail_at, code),
            Encoded::MarkedTail(code) => self.write_marked(tail_at, MARK_CODE, code),
            Encoded::Whole(member) => self.write_marked(tail_at, MARK_WHOLE, member),
            Encoded::Outside(outside) => self.write_marked(tail_at, MARK_OUTSIDE, &outside.to_bytes()),
        }
        self.write_record(slot, key, &[]);
    }

    /// Writes each entry of a new leaf to its slot, or says that one does not fit the format.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn write_entries(
        &mut self,
        entries: &[Entry<N>],
        slots: &[u8; MAX_SLOTS],
    ) -> bool {
        if self.format.is_verbatim() {
            self.write_verbatim(entries, slots);
            return true;
        }

        let mut buffer = [0; _];
        if self.has_tails() {
            // Where a tail goes depends on the lengths of all others.
            for (entry, &slot) in entries.iter().zip(slots) {
                let Some(member) = self.members().encode(entry, &mut buffer) else { return false };
                self.set_tail_len(Slot(slot), member.tail_len());
            }
            self.set_tail_bytes(self.tail_bytes_before(self.capacity()));
        }
        let starts = self.tail_starts(MAX_SLOTS);
        for (entry, &slot) in entries.iter().zip(slots) {
            let Some(member) = self.members().encode(entry, &mut buffer) else { return false };
            let tail_at = starts.as_ref().map_or(0, |starts| starts[usize::from(slot)].into());
            self.write_entry(Slot(slot), entry.key, member, tail_at);
        }
        true
    }

    /// The pattern of a verbatim format is always made from the entries themselves, so they all have its prefix and
    /// suffix, and need no check.
    fn write_verbatim(&mut self, entries: &[Entry<N>], slots: &[u8; MAX_SLOTS]) {
        let outline = *self.outline();
        let middles = entries.iter().zip(slots).map(|(entry, &slot)| {
            let middle = outline.prefix_len.into()..entry.member.len() - usize::from(outline.suffix_len);
            (Slot(slot), entry.key, &entry.member[middle])
        });
        if !self.has_tails() {
            return middles.for_each(|(slot, key, middle)| self.write_record(slot, key, middle));
        }
        let lengths = self.bytes_mut(self.lengths_at());
        middles.clone().for_each(|(slot, _, middle)| lengths[slot.index()] = middle.len() as u8);
        self.set_tail_bytes(self.tail_bytes_before(self.capacity()));
        let starts = self.tail_starts(MAX_SLOTS).expect("the leaf has tails");
        for (slot, key, middle) in middles {
            self.write_record(slot, key, &[]);
            self.copy_from(starts[slot.index()].into(), middle);
        }
    }
}
