//! Getting members back as whole bytes. Each one is a case of these:
//!
//! 1. It is odd or long, and so it is stored whole. It is lent from where it lies.
//! 2. Its code is its middle, and the pattern has no prefix or suffix. It is lent too.
//! 3. Any other is put together in *room* that the caller provides: its codec writes the middle, and the
//!    [`Decoder`] adds the prefix and the suffix.
//!
//! [`Members::with`] decodes one member, in room on the stack. [`Members::decode_all`] decodes many, and asks for
//! the format only once.

use super::Members;
use super::codec::{Codec, Decoder};
use super::formats::with_codec;
use super::marks::Stored;
use crate::encoding::dictionary::ROOM_TO_DECODE;
use crate::encoding::leaf::digits::CHUNK;
use crate::encoding::leaf::tails::TailStarts;
use crate::encoding::leaf::{INSIDE_MAX, Slot};
use crate::simd;
use std::mem::MaybeUninit;

/// The room in which a member of any format can be decoded.
pub(in crate::encoding::leaf) const ROOM_FOR_ANY: usize = ROOM_TO_DECODE;
/// The room for a member of a leaf without a dictionary. A codec may write a chunk past a member's end.
pub(in crate::encoding::leaf) const ROOM_FOR_UNCOMPRESSED: usize = INSIDE_MAX + CHUNK;

/// One member.
impl<'a, const N: usize> Members<'a, N> {
    /// Passes the member in `slot` to `read`.
    #[inline(always)]
    pub fn with<T>(self, slot: Slot, read: impl FnOnce(&[u8]) -> T) -> T {
        read(self.decode_one(slot, &mut [MaybeUninit::uninit(); _]))
    }

    #[inline(never)]
    fn decode_one(self, slot: Slot, room: &'a mut [MaybeUninit<u8>; ROOM_FOR_ANY]) -> &'a [u8] {
        match self.decode_bare_id(slot, room) {
            // SAFETY: that much has been written.
            Some(len) => unsafe { room[..len].assume_init_ref() },
            None => self.decode_in_any_format(slot, room),
        }
    }

    #[inline(never)]
    fn decode_in_any_format(self, slot: Slot, room: &'a mut [MaybeUninit<u8>; ROOM_FOR_ANY]) -> &'a [u8] {
        simd::with_shuffles(
            #[inline(always)]
            move |shuffles| {
                let mut decoder = Decoder { pattern: self.leaf.pattern(), shuffles, room };
                with_codec!(self.leaf.format, C => self.decode_slot::<C>(slot, None, &mut decoder))
            },
        )
    }

    #[inline(always)]
    fn decode_slot<C: Codec>(
        self,
        slot: Slot,
        starts: Option<&TailStarts>,
        decoder: &mut Decoder<'a>,
    ) -> &'a [u8] {
        match self.stored::<C>(slot, starts) {
            Stored::Whole(member) => member,
            Stored::Code(code) => C::decode(self, code, decoder),
        }
    }
}

/// Many members, of a leaf without a dictionary.
impl<'a, const N: usize> Members<'a, N> {
    /// The room in which any one member of this leaf can be decoded.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn room_for_longest(self) -> usize {
        with_codec!(self.leaf.format, C => C::room_for_longest(self))
    }

    /// The room in which all of them can be decoded.
    pub(in crate::encoding::leaf) fn room_for_all(self) -> usize {
        with_codec!(self.leaf.format, C => C::room_for_all(self))
    }

    /// Sets each of `out` to the member in the same place of `slots`. `starts` are this leaf's, if they are at hand.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn decode_all(
        self,
        slots: &[u8],
        starts: Option<&TailStarts>,
        room: &'a mut [MaybeUninit<u8>],
        out: &mut [&'a [u8]],
    ) {
        if self.leaf.format.has_marks() {
            self.decode_each(slots, starts, room, out);
        } else {
            with_codec!(self.leaf.format, C => C::decode_all(self, slots, starts, room, out));
        }
    }

    /// The way of `decode_all` that works for every format: one member after the other.
    #[inline(never)]
    pub(super) fn decode_each(
        self,
        slots: &[u8],
        starts: Option<&TailStarts>,
        room: &'a mut [MaybeUninit<u8>],
        out: &mut [&'a [u8]],
    ) {
        simd::with_shuffles(
            #[inline(always)]
            move |shuffles| {
                let mut decoder = Decoder { pattern: self.leaf.pattern(), shuffles, room };
                with_codec!(self.leaf.format, C => {
                    for (member, &slot) in out.iter_mut().zip(slots) {
                        *member = self.decode_slot::<C>(Slot(slot), starts, &mut decoder);
                    }
                });
            },
        );
    }
}
