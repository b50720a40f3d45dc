//! A UUID in its usual text, with lower-case digits, as 16 bytes.
//!
//! ```text
//! 123e4567-e89b-12d3-a456-426614174000
//! 0        9    14   19   24              where each group of digits starts
//! ```

use crate::simd;

pub(super) const TEXT_LEN: usize = 36;
pub(super) const PACKED_LEN: usize = 16;

const HYPHENS: [usize; 4] = [8, 13, 18, 23];
/// Where each run of four digits starts. Four runs fill a vector.
const RUNS: [[usize; 4]; 2] = [[0, 4, 9, 14], [19, 24, 28, 32]];
const ALPHABET: &[u8; 16] = b"0123456789abcdef";
/// The shuffles for a vector that has nothing but digits.
const PLACES: [u8; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
const SOURCES: [u8; 8] = 0x0123_4567_89ab_cdef_u64.to_be_bytes();

/// `None` unless `text` is such a UUID.
pub(super) fn pack(text: &[u8]) -> Option<[u8; PACKED_LEN]> {
    let text: &[u8; TEXT_LEN] = text.try_into().ok()?;
    if HYPHENS.iter().any(|&at| text[at] != b'-') {
        return None;
    }
    let run = |at: usize| u64::from(u32::from_le_bytes([text[at], text[at + 1], text[at + 2], text[at + 3]]));
    let digits = |[a, b, c, d]: [usize; 4]| simd::from_words([run(a) | run(b) << 32, run(c) | run(d) << 32]);
    let (first, second) = (digits(RUNS[0]), digits(RUNS[1]));
    simd::with_shuffles(|shuffles| {
        let (first, valid_in_first) = shuffles.pack(&first, &PLACES, SOURCES, ALPHABET);
        let (second, valid_in_second) = shuffles.pack(&second, &PLACES, SOURCES, ALPHABET);
        let packed = simd::from_words([u64::from_le_bytes(first), u64::from_le_bytes(second)]);
        (valid_in_first & valid_in_second == u16::MAX).then_some(packed)
    })
}

#[inline]
pub(super) fn unpack(packed: &[u8; PACKED_LEN], text: &mut [u8; TEXT_LEN]) {
    HYPHENS.iter().for_each(|&at| text[at] = b'-');
    simd::with_shuffles(|shuffles| {
        for (&half, runs) in packed.as_chunks().0.iter().zip(RUNS) {
            let digits = shuffles.unpack(half, &PLACES, ALPHABET);
            for (run, at) in digits.as_chunks::<4>().0.iter().zip(runs) {
                text[at..at + 4].copy_from_slice(run);
            }
        }
    });
}
