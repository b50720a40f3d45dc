//! Members of any length, whose middles are kept in tails as they are.

use crate::bytes;
use crate::encoding::leaf::members::Members;
use crate::encoding::leaf::members::codec::{CodeBuffer, Codec, Decoder};
use crate::encoding::leaf::pattern::Outline;
use crate::encoding::leaf::tails::TailStarts;
use crate::encoding::leaf::{INSIDE_MAX, Slot};
use std::mem::MaybeUninit;

pub(in crate::encoding::leaf::members) struct Text;

impl Codec for Text {
    const IS_IN_TAIL: bool = true;
    const IS_VERBATIM: bool = true;

    #[inline(always)]
    fn encode<'a, const N: usize>(
        _: Members<N>,
        middle: &'a [u8],
        _: &'a mut CodeBuffer,
    ) -> Option<&'a [u8]> {
        Some(middle)
    }

    #[inline(always)]
    fn decode<'a, const N: usize>(_: Members<'a, N>, code: &'a [u8], decoder: &mut Decoder<'a>) -> &'a [u8] {
        decoder.member_around(code)
    }

    /// Without a prefix or a suffix, the tails are the members.
    #[inline(always)]
    fn decode_all<'a, const N: usize>(
        members: Members<'a, N>,
        slots: &[u8],
        starts: Option<&TailStarts>,
        room: &'a mut [MaybeUninit<u8>],
        out: &mut [&'a [u8]],
    ) {
        match starts {
            Some(starts) if members.leaf.outline().affix_len() == 0 => {
                for (member, &slot) in out.iter_mut().zip(slots) {
                    *member = members.leaf.tail_by(starts, Slot(slot));
                }
            }
            _ => members.decode_each(slots, starts, room, out),
        }
    }

    #[inline(always)]
    fn room_for_longest<const N: usize>(members: Members<N>) -> usize {
        if members.leaf.outline().affix_len() == 0 { 0 } else { INSIDE_MAX }
    }

    #[inline(always)]
    fn room_for_all<const N: usize>(members: Members<N>) -> usize {
        match members.leaf.outline().affix_len() {
            0 => 0,
            affix_len => members.leaf.len() * affix_len + members.leaf.tail_bytes(),
        }
    }

    #[inline(always)]
    fn middle_len<const N: usize>(_: Members<N>, code: &[u8]) -> usize {
        code.len()
    }

    #[inline(always)]
    fn equals<const N: usize>(_: Members<N>, code: &[u8], middle: &[u8]) -> bool {
        bytes::equal(code, middle)
    }

    #[inline(always)]
    fn keeps_order(outline: &Outline) -> bool {
        outline.suffix_len == 0
    }
}
