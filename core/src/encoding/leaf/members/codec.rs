//! What a format must do, and the parts that all formats share.

use super::Members;
use crate::bytes;
use crate::encoding::leaf::digits::DigitBuffer;
use crate::encoding::leaf::pattern::{Outline, Pattern};
use crate::encoding::leaf::tails::TailStarts;
use crate::simd::Shuffles;
use std::mem::MaybeUninit;

/// Room for the longest code that any codec has to write out.
pub(in crate::encoding::leaf) type CodeBuffer = DigitBuffer;

/// Turns the middles of a leaf's members into codes, and back.
///
/// A code that is in a record is passed with all that follows it in the block, so that it can be read in words. One
/// that is in a tail is passed exactly. A codec never sees an odd member or a mark.
pub(super) trait Codec {
    /// Whether codes are kept in tails. If not, they all have one size and are kept in the records.
    const IS_IN_TAIL: bool;
    /// Whether every code is simply its middle.
    const IS_VERBATIM: bool;
    /// Whether the leaf names a dictionary. Then members arrive as codes, and a long one is a code too.
    const HAS_DICTIONARY: bool = false;

    /// The code for `middle`, if it has one in this leaf.
    fn encode<'a, const N: usize>(
        members: Members<N>,
        middle: &'a [u8],
        buffer: &'a mut CodeBuffer,
    ) -> Option<&'a [u8]>;

    /// The whole member that has this code.
    fn decode<'a, const N: usize>(
        members: Members<'a, N>,
        code: &'a [u8],
        decoder: &mut Decoder<'a>,
    ) -> &'a [u8];

    /// Does the work of [`Members::decode_all`] in a leaf without marks. A codec may have a quicker way than this.
    #[inline(always)]
    fn decode_all<'a, const N: usize>(
        members: Members<'a, N>,
        slots: &[u8],
        starts: Option<&TailStarts>,
        room: &'a mut [MaybeUninit<u8>],
        out: &mut [&'a [u8]],
    ) {
        members.decode_each(slots, starts, room, out);
    }

    /// The room in which any one member can be decoded. It is at most [`ROOM_FOR_ANY`](super::ROOM_FOR_ANY).
    fn room_for_longest<const N: usize>(members: Members<N>) -> usize;

    /// The room in which all of the leaf's members can be decoded.
    #[inline(always)]
    fn room_for_all<const N: usize>(members: Members<N>) -> usize {
        members.leaf.len() * Self::room_for_longest(members)
    }

    /// The length of the middle that has this code.
    fn middle_len<const N: usize>(members: Members<N>, code: &[u8]) -> usize;

    /// Whether `code` stands for `middle`.
    fn equals<const N: usize>(members: Members<N>, code: &[u8], middle: &[u8]) -> bool;

    /// Whether codes sort like their members. A suffix spoils that where lengths vary: `1:x` sorts after `10:x`.
    fn keeps_order(outline: &Outline) -> bool;
}

/// Puts members together, each in the next bytes of its room.
pub(super) struct Decoder<'a> {
    pub pattern: Pattern<'a>,
    pub shuffles: Shuffles,
    pub room: &'a mut [MaybeUninit<u8>],
}

impl<'a> Decoder<'a> {
    /// The member that has this middle. Without a prefix or a suffix, that takes no copy and no room.
    #[inline(always)]
    pub fn member_around(&mut self, middle: &'a [u8]) -> &'a [u8] {
        if self.pattern.outline.affix_len() == 0 {
            return middle;
        }
        bytes::initialise(self.room_for_middle(), middle);
        // SAFETY: the middle has just been written.
        unsafe { self.finish_member(middle.len()) }
    }

    /// Where the next member's middle goes.
    #[inline(always)]
    pub fn room_for_middle(&mut self) -> &mut [MaybeUninit<u8>] {
        &mut self.room[self.pattern.prefix.len()..]
    }

    /// Writes the prefix and the suffix around a middle, and takes the member out of the room.
    ///
    /// # Safety
    /// The first `middle_len` bytes of [`room_for_middle`](Self::room_for_middle) have been written.
    #[inline(always)]
    pub unsafe fn finish_member(&mut self, middle_len: usize) -> &'a [u8] {
        let Pattern { prefix, suffix, .. } = self.pattern;
        let suffix_at = prefix.len() + middle_len;
        let member = self.room.split_off_mut(..suffix_at + suffix.len()).expect("there is room");
        if !prefix.is_empty() {
            bytes::initialise(member, prefix);
        }
        if !suffix.is_empty() {
            bytes::initialise(&mut member[suffix_at..], suffix);
        }
        // SAFETY: the prefix, the middle and the suffix have been written, and they are all of it.
        unsafe { member.assume_init_ref() }
    }
}
