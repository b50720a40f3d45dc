//! Runs of the digits `0` to `9` and `a` to `f`, which a code keeps at half a byte each.
//!
//! The loops over arrays here are written so that the compiler turns them into vector instructions.

use super::{LONGEST_PIECE, Window};

/// A shorter run is cheaper as phrases.
const SHORTEST_RUN: usize = 4;
/// The most digits in all the runs of one member. They are unpacked on the stack.
pub(super) const MOST_DIGITS: usize = 768;

const EACH_BYTE: u64 = u64::MAX / 255;
const TOP_BITS: u64 = 0x80 * EACH_BYTE;

/// The top bit of each of these eight bytes that is no digit.
#[inline(always)]
fn non_digits(bytes: [u8; 8]) -> u64 {
    let word = u64::from_le_bytes(bytes);
    // Adding to the low seven bits of a byte sets its top bit exactly if they reach the bound.
    let at_least = |bound: u8| (word & !TOP_BITS) + u64::from(0x80 - bound) * EACH_BYTE;
    let is_in_range = at_least(b'0') & !at_least(b'9' + 1) | at_least(b'a') & !at_least(b'f' + 1);
    (word | !is_in_range) & TOP_BITS
}

/// The length of the run at the start of `window`, if there is one.
#[inline(always)]
pub(super) fn run_at(window: &Window) -> Option<usize> {
    let (words, _) = window.as_chunks::<8>();
    if non_digits(words[0]) << (64 - 8 * SHORTEST_RUN) != 0 {
        return None;
    }
    for (nth, &word) in words.iter().enumerate() {
        let others = non_digits(word);
        if others != 0 {
            return Some(8 * nth + others.trailing_zeros() as usize / 8);
        }
    }
    Some(LONGEST_PIECE)
}

/// Two digits to a byte, with the first in the high half. A byte that is no digit gives any value in its own half.
#[inline(always)]
pub(super) fn pack(digits: &Window) -> [u8; LONGEST_PIECE / 2] {
    let values = digits.map(|digit| digit.wrapping_add(if digit > b'9' { 9 } else { 0 }) & 15);
    let (pairs, _) = values.as_chunks::<2>();
    std::array::from_fn(|nth| {
        let pair = u16::from_le_bytes(pairs[nth]);
        (pair << 4 | pair >> 8) as u8
    })
}

#[inline(always)]
pub(super) fn unpack(packed: &[u8; LONGEST_PIECE / 2]) -> Window {
    let mut digits = [0; LONGEST_PIECE];
    for (pair, &byte) in digits.as_chunks_mut::<2>().0.iter_mut().zip(packed) {
        *pair = unpack_pair(byte);
    }
    digits
}

#[inline(always)]
pub(super) fn unpack_pair(byte: u8) -> [u8; 2] {
    [byte >> 4, byte & 15].map(|value| value + if value > 9 { b'a' - 10 } else { b'0' })
}
