//! Members that have no code, and how a leaf tells them from the others.
//!
//! An *odd* member does not follow the leaf's pattern, and is kept whole. A *long* one is kept
//! [outside](crate::encoding::leaf::outside) the leaf. A leaf that has either starts each tail with a mark:
//!
//! | The tail is | The member is |
//! |---|---|
//! | empty | the code in its record |
//! | [`MARK_CODE`] and a code | that code |
//! | [`MARK_WHOLE`] and bytes | those bytes |
//! | [`MARK_OUTSIDE`] and an address | in the block at that address, which the leaf owns. In a compressed leaf, that has its code |

use super::Members;
use super::codec::Codec;
use crate::encoding::leaf::outside::Outside;
use crate::encoding::leaf::tails::TailStarts;
use crate::encoding::leaf::{Leaf, Slot};
use crate::hash::Member;
use std::ops::Range;

pub(super) const MARK_WHOLE: u8 = 0;
pub(super) const MARK_OUTSIDE: u8 = 1;
pub(super) const MARK_CODE: u8 = 2;

/// A member as a leaf has it.
#[derive(Clone, Copy)]
pub(super) enum Stored<'a> {
    Code(&'a [u8]),
    Whole(&'a [u8]),
}

impl<'a, const N: usize> Members<'a, N> {
    /// What is in `slot`, in a leaf whose codec is `C`.
    #[inline(always)]
    pub(super) fn stored<C: Codec>(self, slot: Slot, starts: Option<&TailStarts>) -> Stored<'a> {
        let leaf = self.leaf;
        if !C::IS_IN_TAIL && !leaf.format.has_marks() {
            return Stored::Code(leaf.body(slot));
        }
        let tail = match starts {
            Some(starts) => leaf.tail_by(starts, slot),
            None => leaf.tail(slot),
        };
        if !leaf.format.has_marks() {
            return Stored::Code(tail);
        }
        match tail {
            [MARK_CODE, code @ ..] => Stored::Code(code),
            [MARK_OUTSIDE, address @ ..] => {
                assert!(slot.0 < leaf.capacity);
                // SAFETY: in the tail of a slot that exists, this mark is followed by the address of a block that the
                // leaf owns. The leaf is borrowed for as long as the result.
                let long = unsafe { Outside::from_bytes(address).member().bytes };
                if C::HAS_DICTIONARY { Stored::Code(long) } else { Stored::Whole(long) }
            }
            [_, member @ ..] => Stored::Whole(member),
            [] => Stored::Code(leaf.body(slot)),
        }
    }
}

/// Long members.
impl<const N: usize> Leaf<N> {
    /// If not, no slot needs to be asked for one.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn may_have_long_members(&self) -> bool {
        self.format.has_marks()
    }

    /// The ranks that may hold a long member: all, or none.
    #[inline]
    pub(in crate::encoding::leaf) fn ranks_of_long_members(&self) -> Range<usize> {
        0..if self.may_have_long_members() { self.len() } else { 0 }
    }

    /// The block of the member in `slot`, if it is a long one.
    #[inline(always)]
    pub fn outside(&self, slot: Slot) -> Option<Outside> {
        if !self.may_have_long_members() {
            return None;
        }
        let address = self.tail(slot).strip_prefix(&[MARK_OUTSIDE])?;
        assert!(slot.0 < self.capacity);
        // SAFETY: in the tail of a slot that exists, this mark is followed by the address of a block.
        Some(unsafe { Outside::from_bytes(address) })
    }

    /// The long member in `slot`, with the hash that is stored beside it.
    #[inline(always)]
    pub(in crate::encoding::leaf) fn long_member(&self, slot: Slot) -> Option<Member<'_>> {
        // SAFETY: the leaf owns the block, and is borrowed for as long as the result.
        self.outside(slot).map(|outside| unsafe { outside.member() })
    }

    /// Notes that the long member in `slot` has moved to `outside`.
    ///
    /// # Safety
    /// The slot has a long member, and `outside` is now the block of that member.
    pub(in crate::encoding::leaf) unsafe fn set_outside(&mut self, slot: Slot, outside: Outside) {
        self.write_marked(self.tail_range(slot).start, MARK_OUTSIDE, &outside.to_bytes());
    }

    /// Unmarks the pointers at `ranks`, so that no hole names a block that the leaf does not own.
    #[inline(never)]
    pub(in crate::encoding::leaf) fn forget_outside(&mut self, ranks: Range<usize>) {
        for rank in ranks {
            let slot = self.slot_at(rank);
            if self.outside(slot).is_some() {
                self.bytes_mut(self.tail_range(slot).start)[0] = MARK_WHOLE;
            }
        }
    }

    /// Writes a tail, which starts at byte `at` of the block.
    pub(super) fn write_marked(&mut self, at: usize, mark: u8, content: &[u8]) {
        self.bytes_mut(at)[0] = mark;
        self.copy_from(at + 1, content);
    }
}
