//! IDs, whose [digits](crate::encoding::leaf::digits) are kept in the records, in half a byte each.

use super::Format;
use crate::bytes;
use crate::encoding::leaf::Slot;
use crate::encoding::leaf::digits::{CHUNK, Digits, MAX_TEXT};
use crate::encoding::leaf::members::Members;
use crate::encoding::leaf::members::codec::{CodeBuffer, Codec, Decoder};
use crate::encoding::leaf::pattern::{Outline, Pattern};
use crate::encoding::leaf::tails::TailStarts;
use crate::simd::{self, Shuffles};
use std::mem::MaybeUninit;

pub(in crate::encoding::leaf::members) struct Ids;

impl Codec for Ids {
    const IS_IN_TAIL: bool = false;
    const IS_VERBATIM: bool = false;

    #[inline(always)]
    fn encode<'a, const N: usize>(
        members: Members<N>,
        middle: &'a [u8],
        buffer: &'a mut CodeBuffer,
    ) -> Option<&'a [u8]> {
        members.leaf.pattern().pack(middle, buffer)
    }

    #[inline(always)]
    fn decode<'a, const N: usize>(_: Members<'a, N>, code: &'a [u8], decoder: &mut Decoder<'a>) -> &'a [u8] {
        let len = decoder.pattern.digits(decoder.shuffles).unpack(code, decoder.room_for_middle());
        // SAFETY: `unpack` has written that much.
        unsafe { decoder.finish_member(len) }
    }

    #[inline(always)]
    fn decode_all<'a, const N: usize>(
        members: Members<'a, N>,
        slots: &[u8],
        _: Option<&TailStarts>,
        room: &'a mut [MaybeUninit<u8>],
        out: &mut [&'a [u8]],
    ) {
        if members.leaf.outline().affix_len() == 0 {
            decode_bare(members, slots, room, out);
        } else {
            decode_with_affixes(members, slots, room, out);
        }
    }

    /// Digits are written a whole chunk at a time.
    #[inline(always)]
    fn room_for_longest<const N: usize>(members: Members<N>) -> usize {
        let outline = members.leaf.outline();
        (outline.affix_len() + usize::from(outline.stencil_count) * CHUNK).max(1)
    }

    fn middle_len<const N: usize>(members: Members<N>, code: &[u8]) -> usize {
        simd::with_shuffles(|shuffles| members.leaf.pattern().digits(shuffles).text_len(code))
    }

    #[inline(always)]
    fn equals<const N: usize>(members: Members<N>, code: &[u8], middle: &[u8]) -> bool {
        let mut room = [MaybeUninit::uninit(); MAX_TEXT];
        let len =
            simd::with_shuffles(|shuffles| members.leaf.pattern().digits(shuffles).unpack(code, &mut room));
        // SAFETY: `unpack` has written that much.
        bytes::equal(unsafe { room[..len].assume_init_ref() }, middle)
    }

    #[inline(always)]
    fn keeps_order(outline: &Outline) -> bool {
        !outline.varying || outline.suffix_len == 0
    }
}

/// Most large sets are of IDs, so their look-ups and inserts ask for the format once, and then go straight on.
impl<'a, const N: usize> Members<'a, N> {
    /// The digits of a leaf that has only IDs, and the middle that `member` has there. Any other case is left to the
    /// paths that serve every format.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn as_id<'m>(self, member: &'m [u8]) -> Option<(Digits<'a>, &'m [u8])> {
        let shuffles = Shuffles::if_fast().filter(|_| self.leaf.format == Format::Ids)?;
        let middle =
            if self.leaf.outline().affix_len() == 0 { member } else { self.leaf.pattern().middle(member)? };
        Some((self.leaf.pattern().digits(shuffles), middle))
    }

    /// Whether `slot` holds `member`, in a leaf of IDs whose stencils cover all of them. For any other it gives `None`.
    ///
    /// Look-ups overlap only if few of their instructions wait for the leaf to arrive from memory. So the usual leaf, in
    /// which all IDs are as long as the member, passes with one comparison.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn holds_bare_id(self, slot: Slot, member: &[u8]) -> Option<bool> {
        let (shuffles, len) = (Shuffles::if_fast()?, u8::try_from(member.len()).ok()?);
        let leaf = Some(self.leaf).filter(|leaf| leaf.format == Format::Ids)?;
        if !leaf.outline().has_only_length(len) {
            if leaf.outline().affix_len() > 0 {
                return None;
            }
            if leaf.pattern().digits(shuffles).text_len(leaf.body(slot)) != member.len() {
                return Some(false);
            }
        }
        // SAFETY: the lengths agree, the digits are the leaf's own, and a word can be read from anywhere in its records.
        Some(unsafe { leaf.pattern().digits(shuffles).equal(leaf.body(slot), member) })
    }

    /// The same for any leaf and member that [`as_id`](Self::as_id) takes.
    #[inline(never)]
    pub(in crate::encoding::leaf) fn holds_id(self, slot: Slot, member: &[u8]) -> Option<bool> {
        let ((digits, middle), code) = (self.as_id(member)?, self.leaf.body(slot));
        // SAFETY: as above.
        Some(digits.text_len(code) == middle.len() && unsafe { digits.equal(code, middle) })
    }

    /// Whether the leaf has only IDs, and their stencils cover all of them.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn has_bare_ids(self) -> bool {
        self.leaf.format == Format::Ids && self.leaf.outline().affix_len() == 0
    }

    /// Writes the member in `slot` of such a leaf, and gives its length. Without fast shuffles, or for any other leaf, it
    /// gives `None`.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn decode_bare_id(
        self,
        slot: Slot,
        room: &mut [MaybeUninit<u8>],
    ) -> Option<usize> {
        let shuffles = Shuffles::if_fast().filter(|_| self.has_bare_ids())?;
        Some(self.leaf.pattern().digits(shuffles).unpack(self.leaf.body(slot), room))
    }

    /// Visits the members in `slots` of such a leaf. Like a [walk](crate::encoding::leaf::walk), it decodes a group first.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn for_each_bare_id(
        self,
        slots: &[Slot],
        mut visit: impl FnMut(Slot, &[u8]),
    ) {
        const GROUP: usize = 16;
        let (codes, stride) = (self.leaf.body(Slot(0)), usize::from(self.leaf.stride));
        let (mut cells, mut lens) = ([[MaybeUninit::uninit(); MAX_TEXT]; GROUP], [0; GROUP]);
        for group in slots.chunks(GROUP) {
            with_digits(
                self,
                #[inline(always)]
                |digits| {
                    for ((&slot, cell), len) in group.iter().zip(&mut cells).zip(&mut lens) {
                        *len = digits.unpack(&codes[slot.index() * stride..], cell);
                    }
                },
            );
            for ((&slot, cell), &len) in group.iter().zip(&cells).zip(&lens) {
                // SAFETY: `unpack` has written that much.
                visit(slot, unsafe { cell[..len].assume_init_ref() });
            }
        }
    }
}

/// Runs `work` in a copy of its code for this processor and this number of stencils.
#[inline(always)]
fn with_digits<const N: usize, T>(members: Members<N>, work: impl FnOnce(Digits) -> T) -> T {
    simd::with_shuffles(
        #[inline(always)]
        move |shuffles| members.leaf.pattern().digits(shuffles).unrolled(work),
    )
}

/// Decodes IDs whose stencils cover all of them. Each gets a cell of one size, which makes for a short loop.
#[inline(never)]
fn decode_bare<'a, const N: usize>(
    members: Members<N>,
    slots: &[u8],
    room: &'a mut [MaybeUninit<u8>],
    out: &mut [&'a [u8]],
) {
    let (codes, stride) = (members.leaf.body(Slot(0)), usize::from(members.leaf.stride));
    let room = &mut room[..slots.len() * Ids::room_for_longest(members)];
    with_digits(
        members,
        #[inline(always)]
        move |digits| {
            let cells = room.chunks_exact_mut((digits.stencils.len() * CHUNK).max(1));
            for ((member, &slot), cell) in out.iter_mut().zip(slots).zip(cells) {
                let len = digits.unpack(&codes[usize::from(slot) * stride..], cell);
                // SAFETY: `unpack` has written that much.
                *member = unsafe { cell[..len].assume_init_ref() };
            }
        },
    );
}

/// The same for IDs that have a prefix or a suffix besides.
#[inline(never)]
fn decode_with_affixes<'a, const N: usize>(
    members: Members<N>,
    slots: &[u8],
    room: &'a mut [MaybeUninit<u8>],
    out: &mut [&'a [u8]],
) {
    let Pattern { prefix, suffix, .. } = members.leaf.pattern();
    let (codes, stride) = (members.leaf.body(Slot(0)), usize::from(members.leaf.stride));
    let cell_len = Ids::room_for_longest(members);
    let mut room = &mut room[..slots.len() * cell_len];
    with_digits(
        members,
        #[inline(always)]
        |digits| {
            for (member, &slot) in out.iter_mut().zip(slots) {
                let cell = room.split_off_mut(..cell_len).expect("there is a cell for each");
                let code = &codes[usize::from(slot) * stride..];
                let mut len = prefix.len() + digits.unpack(code, &mut cell[prefix.len()..]);
                if !prefix.is_empty() {
                    bytes::initialise(cell, prefix);
                }
                if !suffix.is_empty() {
                    bytes::initialise(&mut cell[len..], suffix);
                    len += suffix.len();
                }
                // SAFETY: the prefix, the middle and the suffix have been written, and they are all of it.
                *member = unsafe { cell[..len].assume_init_ref() };
            }
        },
    );
}
