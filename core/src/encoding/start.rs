//! The start of a member, which settles most comparisons without the member itself.

use crate::bytes;

pub(super) const START_BYTES: usize = 23;

/// A member's first bytes, padded with zeros, then its length up to `START_BYTES + 1`. Starts sort like their
/// members, except that longer members may tie.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Start(pub [u64; 3]);

impl Start {
    #[inline(always)]
    pub fn of(member: &[u8]) -> Self {
        let word = |at: usize| bytes::head(member.get(at..).unwrap_or_default());
        Self([word(0), word(8), word(16) & !0xff | member.len().min(START_BYTES + 1) as u64])
    }

    /// Without a branch: a lesser last word borrows from the first two.
    #[inline(always)]
    pub fn is_below(self, other: Self) -> bool {
        let (_, borrows) = self.0[2].overflowing_sub(other.0[2]);
        let (_, borrows) = self.0[1].borrowing_sub(other.0[1], borrows);
        self.0[0].borrowing_sub(other.0[0], borrows).1
    }
}
