//! Text that is kept in tails as the codes of a [dictionary](crate::encoding::dictionary), which the leaf names.
//!
//! Coding is dear, so it is done once, before a member reaches the leaf. An [`Entry`](crate::encoding::leaf::Entry) for
//! such a leaf has the code in place of the member, and moves from leaf to leaf as it is. The leaf has no prefix or
//! suffix, and it is the length of the code that decides whether a member is kept outside.

use crate::bytes;
use crate::encoding::dictionary::{Code, ROOM_TO_DECODE, Shared};
use crate::encoding::leaf::members::Members;
use crate::encoding::leaf::members::codec::{CodeBuffer, Codec, Decoder};
use crate::encoding::leaf::members::marks::Stored;
use crate::encoding::leaf::pattern::Outline;
use crate::encoding::leaf::tails::TailStarts;
use crate::encoding::leaf::{Leaf, Slot};

pub(in crate::encoding::leaf::members) struct Compressed;

#[inline(always)]
fn dictionary_of<const N: usize>(leaf: &Leaf<N>) -> Shared<'_> {
    leaf.dictionary().expect("a leaf of this format has one")
}

impl Codec for Compressed {
    const IS_IN_TAIL: bool = true;
    const IS_VERBATIM: bool = false;
    const HAS_DICTIONARY: bool = true;

    #[inline(always)]
    fn encode<'a, const N: usize>(_: Members<N>, code: &'a [u8], _: &'a mut CodeBuffer) -> Option<&'a [u8]> {
        Some(code)
    }

    #[inline(always)]
    fn decode<'a, const N: usize>(
        members: Members<'a, N>,
        code: &'a [u8],
        decoder: &mut Decoder<'a>,
    ) -> &'a [u8] {
        let leaf = members.leaf;
        dictionary_of(leaf).decode(Code::within(code, leaf.bytes(0)), &mut decoder.room)
    }

    #[inline(always)]
    fn room_for_longest<const N: usize>(_: Members<N>) -> usize {
        ROOM_TO_DECODE
    }

    fn middle_len<const N: usize>(members: Members<N>, code: &[u8]) -> usize {
        dictionary_of(members.leaf).with_member(Code::new(code), <[u8]>::len)
    }

    #[inline(always)]
    fn equals<const N: usize>(members: Members<N>, code: &[u8], middle: &[u8]) -> bool {
        let code = Code::within(code, members.leaf.bytes(0));
        dictionary_of(members.leaf).with_member(code, |member| bytes::equal(member, middle))
    }

    #[inline(always)]
    fn keeps_order(_: &Outline) -> bool {
        false
    }
}

/// For a leaf that has a dictionary.
impl<'a, const N: usize> Members<'a, N> {
    /// The code in `slot`, wherever it is kept. `starts` are this leaf's, if they are at hand.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn code_by(self, slot: Slot, starts: Option<&TailStarts>) -> &'a [u8] {
        let (Stored::Code(code) | Stored::Whole(code)) = self.stored::<Compressed>(slot, starts);
        code
    }

    pub(in crate::encoding) fn code_in(self, slot: Slot) -> &'a [u8] {
        self.code_by(slot, None)
    }

    /// Decodes the members in the first or last of `slots` into `out`, in the order of `slots`. It takes as many as there
    /// is room for, which is at least one, and says how many those are.
    #[inline(never)]
    pub(in crate::encoding::leaf) fn decompress_some(
        self,
        slots: &[u8],
        from_first: bool,
        starts: Option<&TailStarts>,
        room: &'a mut [std::mem::MaybeUninit<u8>],
        out: &mut [&'a [u8]],
    ) -> usize {
        let most = slots.len().min(out.len());
        for (nth, code) in out[..most].iter_mut().enumerate() {
            *code = self.code_by(Slot(slots[if from_first { nth } else { slots.len() - 1 - nth }]), starts);
        }
        let count = dictionary_of(self.leaf).decode_some(&mut out[..most], self.leaf.bytes(0), room);
        if !from_first {
            out[..count].reverse();
        }
        count
    }
}
