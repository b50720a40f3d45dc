//! The routines in plain Rust: the definition that the vector versions are tested against.
#![cfg_attr(any(target_arch = "x86_64", target_arch = "aarch64"), allow(dead_code))]

use super::CONSTANT;
use std::ops::Range;

pub(crate) fn match_chunk(chunk: &[u8; 16], needle: u8) -> u16 {
    match_block(chunk, needle) as u16
}

pub(crate) fn match_block(bytes: &[u8], needle: u8) -> u128 {
    bytes.iter().rev().fold(0, |bits, &byte| bits << 1 | u128::from(byte == needle))
}

pub(crate) fn position_in_block(block: &[u8; super::BLOCK], needle: u8) -> usize {
    match_block(block, needle).trailing_zeros() as usize
}

/// Each of `places` is paired with the next. The lower of each pair is copied to the higher if this goes `UP`, and
/// otherwise the higher to the lower.
#[inline(never)]
pub(crate) fn copy_to_neighbours<const UP: bool>(bytes: &mut [u8], places: Range<usize>) {
    if UP {
        bytes.copy_within(places.clone(), places.start + 1);
    } else {
        bytes.copy_within(places.start + 1..places.end + 1, places.start);
    }
}

/// A bit for each word whose bits under `mask` equal `value`.
pub(crate) fn match_words(words: &[u32; 16], mask: u32, value: u32) -> u32 {
    words.iter().rev().fold(0, |bits, &word| bits << 1 | u32::from(word & mask == value))
}

/// Adds `change` to the words whose mask is all ones, wrapping round. The other masks are zeros.
#[inline(always)]
pub(crate) fn add_masked(words: &mut [u32; 4], change: u32, masks: &[u32; 4]) {
    *words = std::array::from_fn(|at| words[at].wrapping_add(change & masks[at]));
}

/// The sum of the first `len` bytes.
pub(crate) fn sum_bytes(bytes: &[u8], len: usize) -> usize {
    bytes[..len].iter().map(|&byte| usize::from(byte)).sum()
}

pub(crate) fn sum_block<const N: usize>(block: &[u8; N], len: usize) -> usize {
    sum_bytes(block, len)
}

/// A bit for each byte whose top bit is set.
pub(crate) fn top_bits(bytes: &[u8; 16]) -> u16 {
    bytes.iter().rev().fold(0, |bits, &byte| bits << 1 | u16::from(byte >> 7))
}

/// The bytes of two words, the lowest first. The vector version keeps them out of memory.
pub(crate) fn from_words([low, high]: [u64; 2]) -> [u8; 16] {
    (u128::from(high) << 64 | u128::from(low)).to_le_bytes()
}

/// A bit for each place in which the two agree.
pub(crate) fn equal_bytes(a: &[u8; 16], b: &[u8; 16]) -> u16 {
    a.iter().zip(b).rev().fold(0, |bits, (a, b)| bits << 1 | u16::from(a == b))
}

/// What the processor offers for packing and unpacking digits, which here is nothing.
#[derive(Clone, Copy)]
pub(crate) struct Shuffles;

pub(crate) fn with_shuffles<T>(work: impl FnOnce(Shuffles) -> T) -> T {
    work(Shuffles)
}

impl Shuffles {
    /// For a path that is short only with the processor's own shuffles, and leaves other cases to `with_shuffles`.
    pub fn if_fast() -> Option<Self> {
        Some(Self)
    }

    /// The bytes after the first `count`, which is below 16, and then zeros.
    #[inline(never)]
    pub fn drop_first(self, bytes: &[u8; 16], count: usize) -> [u8; 16] {
        (u128::from_le_bytes(*bytes) >> (8 * count)).to_le_bytes()
    }

    /// Gives the value of the hex digit at each of `sources`, which like the result is 16 half bytes. Also gives a bit
    /// for each byte of `text` that is what `places` calls for: its constant, or a digit of the alphabet.
    #[inline(never)]
    pub fn pack(
        self,
        text: &[u8; 16],
        places: &[u8; 16],
        sources: [u8; 8],
        alphabet: &[u8; 16],
    ) -> ([u8; 8], u16) {
        // A byte that is no digit gets some value, which the alphabet turns into another byte.
        let values = text.map(|byte| byte.wrapping_add(if byte.cast_signed() > 0x39 { 9 } else { 0 }) & 15);
        let expected = std::array::from_fn(|at| match places[at] {
            CONSTANT.. => places[at] - CONSTANT,
            _ => alphabet[usize::from(values[at])],
        });
        let packed = sources.map(|pair| values[usize::from(pair >> 4)] << 4 | values[usize::from(pair & 15)]);
        (packed, equal_bytes(text, &expected))
    }

    /// For each of `places`, its constant, or the digit that it picks from the 16 half bytes of `digits`.
    #[inline(never)]
    pub fn unpack(self, digits: [u8; 8], places: &[u8; 16], alphabet: &[u8; 16]) -> [u8; 16] {
        let digits = u64::from_be_bytes(digits);
        places.map(|place| match place {
            CONSTANT.. => place - CONSTANT,
            _ => alphabet[(digits >> (60 - 4 * (place % 16))) as usize % 16],
        })
    }
}

/// Hints that `address`, which need not be valid, is about to be read.
pub(crate) fn prefetch<T>(_address: *const T) {}
