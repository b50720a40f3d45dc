//! A UUID in its usual text, with lower-case digits, as 16 bytes.
//!
//! Its first and its last 16 bytes are each one vector. The three digits between them take the places of the three
//! hyphens within them. Each packed byte then has one digit of either vector. The loops here are plain enough for the
//! compiler to turn each into a few vector instructions.
//!
//! ```text
//! text:    123e4567-e89b-12XY-Z456-426614174000
//! front:   123e4567Xe89bY12
//! back:                        456Z426614174000
//! ```

use crate::simd;

pub(super) const TEXT_LEN: usize = 36;
pub(super) const PACKED_LEN: usize = 16;

const HYPHENS: [usize; 4] = [8, 13, 18, 23];
/// Where a digit between the vectors is in the text, and the hyphen whose place it takes.
const MOVES: [(usize, usize); 3] = [(16, 8), (17, 13), (19, 23)];
const BACK_AT: usize = TEXT_LEN - PACKED_LEN;

/// `None` unless `text` is such a UUID.
#[inline(never)]
pub(super) fn pack(text: &[u8]) -> Option<[u8; PACKED_LEN]> {
    let text: &[u8; TEXT_LEN] = text.try_into().ok()?;
    if HYPHENS.iter().any(|&at| text[at] != b'-') {
        return None;
    }
    // The digits are moved within registers. A vector that has just been patched in memory is slow to load.
    let word = |at: usize| {
        let mut word = u64::from_le_bytes(*text[at..].first_chunk().expect("it is within the text"));
        for (digit, hyphen) in MOVES {
            if (at..at + 8).contains(&hyphen) {
                word ^= u64::from(text[digit] ^ b'-') << (8 * (hyphen - at));
            }
        }
        word
    };
    let (front, back) =
        (simd::from_words([word(0), word(8)]), simd::from_words([word(BACK_AT), word(BACK_AT + 8)]));
    let (mut packed, mut faults) = ([0; PACKED_LEN], [0; PACKED_LEN]);
    for at in 0..PACKED_LEN {
        let (high, low) = (value(front[at]), value(back[at]));
        packed[at] = high << 4 | low;
        faults[at] = (digit(high) ^ front[at]) | (digit(low) ^ back[at]);
    }
    (simd::equal_bytes(&faults, &[0; _]) == u16::MAX).then_some(packed)
}

#[inline(never)]
pub(super) fn unpack(packed: &[u8; PACKED_LEN], text: &mut [u8; TEXT_LEN]) {
    for at in 0..PACKED_LEN {
        text[at] = digit(packed[at] >> 4);
        text[BACK_AT + at] = digit(packed[at] & 15);
    }
    MOVES.iter().for_each(|&(digit, hyphen)| text[digit] = text[hyphen]);
    HYPHENS.iter().for_each(|&at| text[at] = b'-');
}

/// A byte that is no digit gets the value of some digit.
#[inline(always)]
pub(super) fn value(digit: u8) -> u8 {
    digit.wrapping_add(if digit.cast_signed() > b'9'.cast_signed() { 9 } else { 0 }) & 15
}

#[inline(always)]
pub(super) fn digit(value: u8) -> u8 {
    value + b'0' + if value.cast_signed() > 9 { b'a' - b'0' - 10 } else { 0 }
}
