//! Making room within a block, and taking it away. The block grows and shrinks with its contents.

use super::{HEAD_LEN, Tiny, block_size};
use crate::error::Result;

/// Some bytes to insert or to remove. Gaps come in ascending order, and `at` is a place in the block as it was before.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    pub at: usize,
    pub len: usize,
}

/// What jemalloc and allocators like it give for a block: there are four sizes to each doubling.
fn size_class(size: usize) -> usize {
    size.next_multiple_of((size.next_power_of_two() / 8).max(8))
}

impl Tiny {
    /// Moves the first `used` bytes to a block with room for `wanted`.
    fn move_to_block(&mut self, used: usize, wanted: usize) -> Result<()> {
        let mut moved = Self::allocate(self.alloc, self.head, wanted)?;
        moved.bytes_mut()[HEAD_LEN..used].copy_from_slice(&self.bytes()[HEAD_LEN..used]);
        *self = moved;
        Ok(())
    }

    /// Opens gaps among the first `used` bytes. On failure nothing has changed.
    pub(super) fn open(&mut self, gaps: &[Gap], used: usize) -> Result<()> {
        let mut distance: usize = gaps.iter().map(|gap| gap.len).sum();
        if used + distance > self.size() {
            self.move_to_block(used, used + distance)?;
        }
        let (block, mut end) = (self.bytes_mut(), used);
        for gap in gaps.iter().rev().filter(|gap| gap.len > 0) {
            if gap.at < end {
                block.copy_within(gap.at..end, gap.at + distance);
            }
            (end, distance) = (gap.at, distance - gap.len);
        }
        Ok(())
    }

    /// Closes gaps among the first `used` bytes, and says how many are left.
    pub(super) fn close(&mut self, gaps: &[Gap], used: usize) -> usize {
        let (block, mut start, mut distance) = (self.bytes_mut(), 0, 0);
        let end = Gap { at: used, len: 0 };
        for gap in gaps.iter().filter(|gap| gap.len > 0).chain([&end]) {
            if distance > 0 && start < gap.at {
                block.copy_within(start..gap.at, start - distance);
            }
            (start, distance) = (gap.at + gap.len, distance + gap.len);
        }
        used - distance
    }

    /// Moves to a smaller block if that would give memory back. Without memory for it, the set stays where it is.
    #[inline]
    pub(super) fn shrink_to(&mut self, used: usize) {
        if size_class(block_size(used)) < self.size() {
            let _ = self.move_to_block(used, used);
        }
    }
}
