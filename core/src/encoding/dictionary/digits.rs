//! Runs of the digits `0` to `9` and `a` to `f`, which a code keeps at half a byte each.

use super::Window;
use crate::simd::{self, Shuffles};

/// A shorter run is cheaper as phrases.
const SHORTEST_RUN: usize = 5;
/// The most digits in all the runs of one member. They are unpacked on the stack.
pub(super) const MOST_DIGITS: usize = 768;
/// Digits are packed and unpacked this many at a time.
pub(super) const CHUNK: usize = 16;

const ALPHABET: &[u8; 16] = b"0123456789abcdef";
/// The arguments for which [`Shuffles`] leaves every digit in its place.
const PLACES: [u8; CHUNK] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
const SOURCES: [u8; CHUNK / 2] = [0x01, 0x23, 0x45, 0x67, 0x89, 0xab, 0xcd, 0xef];

#[inline(always)]
fn is_digit(byte: u8) -> bool {
    (byte.wrapping_sub(b'0') < 10) | (byte.wrapping_sub(b'a') < 6)
}

/// How many digits `window` starts with, if they are enough for a run.
#[inline(always)]
pub(super) fn run_at(window: &Window) -> Option<usize> {
    let digits_in = |half: usize| {
        let mut marks = window.as_chunks::<CHUNK>().0[half];
        marks.iter_mut().for_each(|byte| *byte = if is_digit(*byte) { u8::MAX } else { 0 });
        u64::from(simd::top_bits(&marks))
    };
    let first_half = digits_in(0);
    let is_run = !first_half & ((1 << SHORTEST_RUN) - 1) == 0;
    is_run.then(|| (first_half | digits_in(1) << CHUNK).trailing_ones() as usize)
}

/// Two digits to a byte, with the first in the high half. A byte that is no digit gives any value in its own half.
#[inline(always)]
pub(super) fn pack(shuffles: Shuffles, digits: &[u8; CHUNK]) -> [u8; CHUNK / 2] {
    shuffles.pack(digits, &PLACES, SOURCES, ALPHABET).0
}

#[inline(always)]
pub(super) fn unpack(shuffles: Shuffles, packed: [u8; CHUNK / 2]) -> [u8; CHUNK] {
    shuffles.unpack(packed, &PLACES, ALPHABET)
}

#[inline(always)]
pub(super) fn pack_pair(pair: [u8; 2]) -> u8 {
    let [high, low] = pair.map(|digit| digit.wrapping_add(if digit > b'9' { 9 } else { 0 }) & 15);
    high << 4 | low
}

pub(super) fn unpack_pair(byte: u8) -> [u8; 2] {
    [byte >> 4, byte & 15].map(|value| ALPHABET[usize::from(value)])
}
