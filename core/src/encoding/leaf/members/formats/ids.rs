//! IDs, whose [digits](crate::encoding::leaf::digits) are kept in the records, in half a byte each.

use crate::encoding::leaf::Slot;
use crate::encoding::leaf::digits::{CHUNK, Digits};
use crate::encoding::leaf::members::Members;
use crate::encoding::leaf::members::codec::{CodeBuffer, Codec, Decoder};
use crate::encoding::leaf::pattern::{Outline, Pattern};
use crate::encoding::leaf::tails::TailStarts;
use crate::{bytes, simd};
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
        with_digits(
            members,
            #[inline(always)]
            move |digits| digits.equal(code, middle),
        )
    }

    #[inline(always)]
    fn keeps_order(outline: &Outline) -> bool {
        !outline.varying || outline.suffix_len == 0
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
