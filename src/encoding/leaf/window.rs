//! A leaf's scores as short offsets: `key = base + (offset << shift)`, in `width` bytes each.

use crate::score::ScoreKey;

#[derive(Clone, Copy, PartialEq, Eq)]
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
    /// Holds every key.
    pub const FULL: Self = Self { base: 0, shift: 0, width: 8 };

    /// The narrowest window for keys from `min` to `max` that differ from `min` only in `varying` bits.
    /// The keys sit in its middle, so that either end has room to grow.
    pub fn covering(min: ScoreKey, max: ScoreKey, varying: u64) -> Self {
        if min == max {
            return Self { base: min.0, shift: 0, width: 0 };
        }
        let shift = varying.trailing_zeros();
        let span = (max.0 - min.0) >> shift;
        let width = (span.ilog2() / 8 + 1) as u8;
        let below = ((MASKS[usize::from(width)] - span) / 2).min(min.0 >> shift);
        Self { base: min.0 - (below << shift), shift: shift as u8, width }
    }

    #[inline]
    fn mask(self) -> u64 {
        MASKS[usize::from(self.width & 15)]
    }

    #[inline]
    pub fn key(self, offset: u64) -> ScoreKey {
        ScoreKey(self.base + (offset << self.shift))
    }

    /// The offset that stands for `key`, if one does.
    #[inline]
    pub fn offset(self, key: ScoreKey) -> Option<u64> {
        let offset = key.0.checked_sub(self.base)? >> self.shift;
        (offset <= self.mask() && self.key(offset) == key).then_some(offset)
    }

    /// The least offset, however wide, whose key is not below `key`.
    #[inline]
    pub fn ceiling(self, key: ScoreKey) -> u64 {
        key.0.checked_sub(self.base).and_then(|d| d.checked_sub(1)).map_or(0, |d| (d >> self.shift) + 1)
    }

    /// Reads from an array of offsets that is followed by at least 8 more bytes.
    #[inline]
    pub fn read(self, offsets: &[u8], index: usize) -> u64 {
        let at = index * usize::from(self.width);
        u64::from_le_bytes(offsets[at..at + 8].try_into().expect("8 bytes")) & self.mask()
    }

    /// How many of the first `len` offsets in such an array are below `limit`.
    #[inline(always)]
    pub fn count_below(self, offsets: &[u8], len: usize, limit: u64) -> usize {
        let (width, mask) = (usize::from(self.width), self.mask());
        assert!(len == 0 || (len - 1) * width + 8 <= offsets.len());
        super::partition_point(0..len, |index| {
            // SAFETY: the index is below `len`, so the assertion covers these 8 bytes.
            u64::from_le(unsafe { offsets.as_ptr().add(index * width).cast::<u64>().read_unaligned() }) & mask
                < limit
        })
    }

    /// How many of the first `len` offsets in such an array differ from the one before.
    pub fn count_steps(self, offsets: &[u8], len: usize) -> usize {
        // With the width a constant, the compiler compares many offsets at once.
        fn count<const WIDTH: usize>(offsets: &[u8], len: usize) -> usize {
            let offsets = &offsets.as_chunks::<WIDTH>().0[..len];
            offsets
                .iter()
                .zip(&offsets[1..])
                .map(|(a, b)| u16::from(a != b))
                .fold(0, u16::wrapping_add)
                .into()
        }
        let by_width = [
            |_: &[u8], _| 0,
            count::<1>,
            count::<2>,
            count::<3>,
            count::<4>,
            count::<5>,
            count::<6>,
            count::<7>,
            count::<8>,
        ];
        by_width[usize::from(self.width)](offsets, len)
    }

    /// Writes to such an array, and leaves the bytes around the offset as they are.
    #[inline]
    pub fn write(self, offsets: &mut [u8], index: usize, offset: u64) {
        let at = index * usize::from(self.width);
        let word: &mut [u8; 8] = (&mut offsets[at..at + 8]).try_into().expect("8 bytes");
        *word = (u64::from_le_bytes(*word) & !self.mask() | offset).to_le_bytes();
    }

    /// Writes a series of offsets from the start of such an array, and spoils up to 8 bytes after them.
    #[inline]
    pub fn write_all(self, offsets: &mut [u8], keys: impl Iterator<Item = ScoreKey>) {
        for (index, key) in keys.enumerate() {
            let at = index * usize::from(self.width);
            offsets[at..at + 8].copy_from_slice(&((key.0 - self.base) >> self.shift).to_le_bytes());
        }
    }
}
