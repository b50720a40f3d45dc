//! The searches in plain Rust: the definition that the vector versions are tested against.
#![cfg_attr(target_arch = "x86_64", allow(dead_code))]

pub(crate) fn match_block(bytes: &[u8], needle: u8) -> u128 {
    bytes.iter().rev().fold(0, |bits, &byte| bits << 1 | u128::from(byte == needle))
}

/// A bit for each word whose bits under `mask` equal `value`.
pub(crate) fn match_words(words: &[u32; 16], mask: u32, value: u32) -> u32 {
    words.iter().rev().fold(0, |bits, &word| bits << 1 | u32::from(word & mask == value))
}

/// The sum of the first `len` bytes.
pub(crate) fn sum_bytes(bytes: &[u8], len: usize) -> usize {
    bytes[..len].iter().map(|&byte| usize::from(byte)).sum()
}

/// Hints that `address`, which need not be valid, is about to be read.
pub(crate) fn prefetch<T>(_address: *const T) {}
