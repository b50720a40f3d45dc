//! A leaf's scores as short offsets: `key = base + (offset << shift)`, in `width` bytes each.
//!
//! An offset is the start of a record, with its highest byte first, so that records sort like their bytes.

use crate::bytes;
use crate::score::ScoreKey;

/// Packed, so that what follows it in a head can use the rest of its second word.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C, packed)]
pub(super) struct Window {
    pub base: u64,
    pub shift: u8,
    pub width: u8,
}

/// The greatest offset of each width.
const MASKS: [u64; 16] = {
    let mut masks = [u64::MAX; 16];
    let mut width = 0;
    while width < 8 {
        masks[width] = (1 << (8 * width)) - 1;
        width += 1;
    }
    masks
};

impl Window {
    /// The narrowest window for `keys`, of which there is at least one.
    pub fn covering(mut keys: impl Iterator<Item = ScoreKey>) -> Self {
        let first = keys.next().expect("there is a key");
        let (mut min, mut max, mut differing_bits) = (first, first, 0);
        for key in keys {
            (min, max) = (min.min(key), max.max(key));
            differing_bits |= key.0 ^ first.0;
        }
        Self::spanning(min, max, differing_bits.trailing_zeros())
    }

    /// The narrowest window for keys from `min` to `max` that agree in their last `shift` bits.
    /// The keys sit in its middle, so that either end has room to grow.
    pub fn spanning(min: ScoreKey, max: ScoreKey, shift: u32) -> Self {
        if min == max {
            return Self { base: min.0, shift: 0, width: 0 };
        }
        let span = (max.0 - min.0) >> shift;
        let width = (span.ilog2() / 8 + 1) as u8;
        let below = ((MASKS[usize::from(width)] - span) / 2).min(min.0 >> shift);
        Self { base: min.0 - (below << shift), shift: shift as u8, width }
    }

    #[inline(always)]
    pub fn max_offset(self) -> u64 {
        MASKS[usize::from(self.width & 15)]
    }

    #[inline(always)]
    pub fn key(self, offset: u64) -> ScoreKey {
        ScoreKey(self.base + (offset << self.shift))
    }

    /// The offset that stands for `key`, if one does.
    #[inline(always)]
    pub fn offset(self, key: ScoreKey) -> Option<u64> {
        let offset = key.0.checked_sub(self.base)? >> self.shift;
        (offset <= self.max_offset() && self.key(offset) == key).then_some(offset)
    }

    /// The least offset, however wide, whose key is not below `key`.
    #[inline(always)]
    pub fn ceiling(self, key: ScoreKey) -> u64 {
        if key.0 <= self.base { 0 } else { ((key.0 - self.base - 1) >> self.shift) + 1 }
    }

    /// The key of a record that starts with this word.
    #[inline(always)]
    pub fn read(self, first_word: u64) -> ScoreKey {
        self.key(first_word.rotate_left(8 * u32::from(self.width)) & self.max_offset())
    }

    /// The first word of a record, as a number that sorts like it. The key must be in the window.
    #[inline(always)]
    pub fn first_word(self, key: ScoreKey, body: &[u8]) -> u64 {
        let bits = 8 * u32::from(self.width);
        ((key.0 - self.base) >> self.shift).rotate_right(bits) | bytes::head(body).unbounded_shr(bits)
    }
}
