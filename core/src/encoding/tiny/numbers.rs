//! Columns of signed numbers of 0 to 8 bytes, with the lowest byte first.
//!
//! A number is reached through the word that *ends* with it. That word is always within the block, as the head comes
//! before any column. So a block needs no padding at its end.

use crate::encoding::NEVER;
use crate::simd;

const WORD: usize = size_of::<i64>();

/// The sum of the `len` bytes from `at` on.
#[inline(always)]
pub(super) fn sum_bytes(block: &[u8], at: usize, len: usize) -> usize {
    const EVEN_BYTES: u64 = 0x00ff_00ff_00ff_00ff;
    if len == 0 {
        return 0;
    }
    if len > WORD {
        return sum_many_bytes(&block[at..], len);
    }
    let word = Column { at, width: len }.read_word(block, 0) >> (8 * (WORD - len));
    let pairs = (word & EVEN_BYTES) + (word >> 8 & EVEN_BYTES);
    (pairs.wrapping_mul(0x0001_0001_0001_0001) >> 48) as usize
}

#[inline(never)]
fn sum_many_bytes(bytes: &[u8], len: usize) -> usize {
    simd::sum_bytes(bytes, len)
}

/// The fewest bytes that hold the number.
#[inline]
pub(super) fn width_of(number: i64) -> usize {
    let bits_with_sign = i64::BITS + 1 - (number ^ number >> 63).leading_zeros();
    if number == 0 { 0 } else { bits_with_sign.div_ceil(8) as usize }
}

/// The width of a column that can hold this deadline.
pub(super) fn deadline_width_for(deadline: u64) -> usize {
    const USUAL_WIDTH: usize = 6;
    match width_of(deadline.cast_signed()) {
        _ if deadline == NEVER => 0,
        ..=USUAL_WIDTH => USUAL_WIDTH,
        _ => size_of::<u64>(),
    }
}

/// A cell for each entry. A column that a set does without has the width 0.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub at: usize,
    pub width: usize,
}

impl Column {
    /// Where the cell for `rank` starts.
    #[inline(always)]
    pub fn cell(self, rank: usize) -> usize {
        self.at + rank * self.width
    }

    #[inline(always)]
    pub fn read(self, block: &[u8], rank: usize) -> i64 {
        if self.width == 0 {
            return 0;
        }
        self.read_word(block, rank).cast_signed() >> (8 * (WORD - self.width))
    }

    #[inline(always)]
    fn read_word(self, block: &[u8], rank: usize) -> u64 {
        u64::from_le_bytes(*block[..self.cell(rank + 1)].last_chunk().expect("the head comes first"))
    }

    /// The number must fit the column's width.
    #[inline(always)]
    pub fn write(self, block: &mut [u8], rank: usize, number: i64) {
        if self.width > 0 {
            let word = block[..self.cell(rank + 1)].last_chunk_mut().expect("the head comes first");
            let other_bits = 8 * (WORD - self.width);
            let others = u64::from_le_bytes(*word) & !(u64::MAX << other_bits);
            *word = (others | number.cast_unsigned() << other_bits).to_le_bytes();
        }
    }
}
