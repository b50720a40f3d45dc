//! Making room within a block, and taking it away. The block grows and shrinks with its contents.

use super::{Tiny, block_size, uuid};
use crate::bytes;
use crate::error::Result;

/// Some bytes to insert or to remove. Gaps come in ascending order, and `at` is a place in the block as it was before.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    pub at: usize,
    pub len: usize,
}

impl Tiny {
    /// Moves the first `used` bytes to a block with room for `wanted`.
    #[inline(never)]
    fn move_to_block(&mut self, used: usize, wanted: usize) -> Result<()> {
        let mut moved = Self::allocate(self.alloc, self.head, wanted)?;
        bytes::copy(moved.bytes_mut(), &self.bytes()[..used]);
        *self = moved;
        Ok(())
    }

    /// Opens gaps among the first `used` bytes. On failure nothing has changed.
    #[inline(always)]
    pub(super) fn open<const GAPS: usize>(&mut self, gaps: [Gap; GAPS], used: usize) -> Result<()> {
        let mut distance: usize = gaps.iter().map(|gap| gap.len).sum();
        if used + distance > self.size() {
            self.move_to_block(used, used + distance)?;
        }
        let (block, mut end) = (self.bytes_mut(), used);
        for gap in gaps.iter().rev() {
            if gap.len > 0 && gap.at < end {
                block.copy_within(gap.at..end, gap.at + distance);
                end = gap.at;
            }
            distance -= gap.len;
        }
        Ok(())
    }

    /// Closes gaps among the first `used` bytes, and says how many are left.
    #[inline(always)]
    pub(super) fn close<const GAPS: usize>(&mut self, gaps: [Gap; GAPS], used: usize) -> usize {
        let (block, mut start, mut distance) = (self.bytes_mut(), used, 0);
        for gap in &gaps {
            if gap.len > 0 {
                if start < gap.at {
                    block.copy_within(start..gap.at, start - distance);
                }
                (start, distance) = (gap.at + gap.len, distance + gap.len);
            }
        }
        if start < used {
            block.copy_within(start..used, start - distance);
        }
        used - distance
    }

    /// Moves to a smaller block if there is one for the `used` bytes. Without memory, the set stays where it is.
    #[inline(always)]
    pub(super) fn shrink_to(&mut self, used: usize) {
        if block_size(used) < self.size() {
            self.shrink_unless_room_is_affordable(used);
        }
    }

    /// Many sets lose one member and gain another, again and again. So a set keeps room for one more entry, and stays
    /// where it is, as far as its prefix or its UUIDs have saved that room. Plain words have saved none.
    fn shrink_unless_room_is_affordable(&mut self, used: usize) {
        let saved_by_uuid = if self.head.holds_uuids() { uuid::TEXT_LEN - uuid::PACKED_LEN } else { 0 };
        let saved = (self.count() - 1) * (saved_by_uuid + usize::from(self.head.prefix_len));
        let entry = (used - self.head.layout().tags.at).div_ceil(self.count());
        if block_size(used + entry.min(saved)) < self.size() {
            let _ = self.move_to_block(used, used);
        }
    }
}
