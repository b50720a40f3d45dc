//! Members of one length, whose middles are kept in the records as they are.

use crate::bytes;
use crate::encoding::leaf::members::Members;
use crate::encoding::leaf::members::codec::{CodeBuffer, Codec, Decoder};
use crate::encoding::leaf::pattern::Outline;

pub(in crate::encoding::leaf::members) struct Fixed;

impl Codec for Fixed {
    const IS_IN_TAIL: bool = false;
    const IS_VERBATIM: bool = true;

    #[inline(always)]
    fn encode<'a, const N: usize>(
        members: Members<N>,
        middle: &'a [u8],
        _: &'a mut CodeBuffer,
    ) -> Option<&'a [u8]> {
        (middle.len() == members.leaf.body_len()).then_some(middle)
    }

    #[inline(always)]
    fn decode<'a, const N: usize>(
        members: Members<'a, N>,
        code: &'a [u8],
        decoder: &mut Decoder<'a>,
    ) -> &'a [u8] {
        decoder.member_around(&code[..members.leaf.body_len()])
    }

    #[inline(always)]
    fn room_for_longest<const N: usize>(members: Members<N>) -> usize {
        match members.leaf.outline().affix_len() {
            0 => 0,
            affix_len => affix_len + members.leaf.body_len(),
        }
    }

    #[inline(always)]
    fn middle_len<const N: usize>(members: Members<N>, _: &[u8]) -> usize {
        members.leaf.body_len()
    }

    #[inline(always)]
    fn equals<const N: usize>(members: Members<N>, code: &[u8], middle: &[u8]) -> bool {
        bytes::equal(&code[..members.leaf.body_len()], middle)
    }

    #[inline(always)]
    fn keeps_order(_: &Outline) -> bool {
        true
    }
}
