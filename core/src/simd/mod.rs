//! Vector routines, each with a portable twin. All code for one architecture is in this folder.

#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
use neon as native;
#[cfg(not(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little"))))]
use portable as native;
#[cfg(target_arch = "x86_64")]
use x86 as native;

use std::ops::Range;

pub(crate) use native::{
    Shuffles, add_masked, equal_bytes, from_words, match_words, prefetch, top_bits, with_shuffles,
};

/// Marks a place of a stencil as a constant, whose ASCII value is in the other bits.
pub(crate) const CONSTANT: u8 = 0x80;

/// How many bytes [`match_bytes`] searches at most.
pub(crate) const BLOCK: usize = 128;
pub(crate) const CACHE_LINE: usize = 64;

/// A bit for each of the first `len` bytes that equals `needle`, for `len` up to [`BLOCK`].
///
/// A slice that goes on past `len` lets whole vectors be loaded.
#[inline]
pub(crate) fn match_bytes(bytes: &[u8], len: usize, needle: u8) -> u128 {
    // A small set should not wait for cache lines that it does not need.
    if let (..=16, Some(chunk)) = (len, bytes.first_chunk()) {
        return u128::from(u32::from(native::match_chunk(chunk, needle)) & ((1 << len) - 1));
    }
    match bytes.first_chunk::<BLOCK>() {
        Some(block) if len > 0 => native::match_block(block, needle) & (u128::MAX >> (BLOCK - len)),
        _ => match_short(bytes, len, needle),
    }
}

/// Moves the first byte at `places` behind the others. They are among the first [`BLOCK`].
///
/// A slice that goes on past those lets this and the next function do without a branch on the number of places. In a
/// leaf that number is random, so `memmove` would mostly be mispredicted.
#[inline(always)]
pub(crate) fn move_first_to_end(bytes: &mut [u8], places: Range<usize>) {
    let (first, last) = (bytes[places.start], places.end - 1);
    native::copy_to_neighbours::<false>(bytes, places.start..last);
    bytes[last] = first;
}

/// Moves the first `needle`, which is among the first `len` bytes, behind the others of those.
#[inline(always)]
pub(crate) fn move_match_to_end(bytes: &mut [u8], len: usize, needle: u8) {
    // There, one call for both steps saves a good part of a removal.
    #[cfg(target_arch = "x86_64")]
    if x86::try_move_match_to_end(bytes, len, needle) {
        return;
    }
    move_first_to_end(bytes, position(bytes, needle)..len);
}

/// Moves the last byte at `places` before the others.
#[inline(always)]
pub(crate) fn move_last_to_start(bytes: &mut [u8], places: Range<usize>) {
    let last = bytes[places.end - 1];
    native::copy_to_neighbours::<true>(bytes, places.start..places.end - 1);
    bytes[places.start] = last;
}

/// The first place of `needle`, which is among the first [`BLOCK`] bytes.
#[inline(always)]
pub(crate) fn position(bytes: &[u8], needle: u8) -> usize {
    match bytes.first_chunk::<BLOCK>() {
        Some(block) => native::position_in_block(block, needle),
        None => match_short(bytes, bytes.len(), needle).trailing_zeros() as usize,
    }
}

/// For a small leaf, which ends before a whole block does.
#[inline(never)]
fn match_short(bytes: &[u8], len: usize, needle: u8) -> u128 {
    let mut block = [!needle; BLOCK];
    block[..len].copy_from_slice(&bytes[..len]);
    native::match_block(&block, needle)
}

/// The sum of the first `len` bytes. A slice that goes on past `len` lets whole vectors be loaded.
#[inline(always)]
pub(crate) fn sum_bytes(bytes: &[u8], len: usize) -> usize {
    // Sums of a fixed size have no loop whose end could be mispredicted.
    match (len, bytes.first_chunk::<32>(), bytes.first_chunk::<BLOCK>()) {
        (..=32, Some(block), _) => native::sum_block(block, len),
        (..=BLOCK, _, Some(block)) => native::sum_block(block, len),
        _ => portable::sum_bytes(bytes, len),
    }
}

/// `N` bytes, of which the first `len` are all ones and the rest zeros.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn first_bytes_mask<const N: usize>(len: usize) -> &'static [u8] {
    static ONES_THEN_ZEROS: [[u8; BLOCK]; 2] = [[u8::MAX; BLOCK], [0; BLOCK]];
    &ONES_THEN_ZEROS.as_flattened()[BLOCK - len..][..N]
}

/// The picks for a shuffle that drops the first `count` of 16 bytes. A pick with its top bit set gives a zero.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn picks_to_drop(count: usize) -> &'static [u8; 16] {
    static PLACES_THEN_NONE: [[u8; 16]; 2] =
        [[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15], [u8::MAX; 16]];
    PLACES_THEN_NONE.as_flattened()[count % 16..].first_chunk().expect("a row follows")
}

/// The places of the ones, from the lowest.
#[inline(always)]
pub(crate) fn set_bits(bits: u128) -> impl Iterator<Item = usize> {
    // A word at a time takes half the instructions.
    let (mut word, mut high_word, mut first_place) = (bits as u64, (bits >> 64) as u64, 0);
    std::iter::from_fn(move || {
        if word == 0 {
            (word, first_place) = (std::mem::take(&mut high_word), 64);
        }
        let place = first_place + std::num::NonZero::new(word)?.trailing_zeros() as usize;
        word &= word - 1;
        Some(place)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    #[test]
    fn vector_and_portable_paths_agree() {
        let mut rng = SmallRng::seed_from_u64(1);
        for _ in 0..5000 {
            let bytes: Vec<u8> = (0..rng.random_range(0..400)).map(|_| rng.random::<u8>() & 0x83).collect();
            let len = rng.random_range(0..=bytes.len());
            assert_eq!(sum_bytes(&bytes, len), portable::sum_bytes(&bytes, len));

            let (len, needle) = (len.min(BLOCK), rng.random::<u8>() & 0x83);
            assert_eq!(match_bytes(&bytes, len, needle), portable::match_block(&bytes[..len], needle));
            if let Some(first) = bytes[..len].iter().position(|&byte| byte == needle) {
                assert_eq!(position(&bytes, needle), first);
                let (mut moved, mut rotated) = (bytes.clone(), bytes.clone());
                move_match_to_end(&mut moved, len, needle);
                rotated[first..len].rotate_left(1);
                assert_eq!(moved, rotated);
            }
            if len > 0 {
                let (places, mut moved, mut rotated) =
                    (rng.random_range(0..len)..len, bytes.clone(), bytes.clone());
                move_first_to_end(&mut moved, places.clone());
                rotated[places.clone()].rotate_left(1);
                assert_eq!(moved, rotated);
                move_last_to_start(&mut moved, places);
                assert_eq!(moved, bytes);
            }
            #[cfg(target_arch = "x86_64")]
            if let Some(block) = bytes.first_chunk() {
                assert_eq!(x86::match_block_sse2(block, needle), portable::match_block(block, needle));
            }

            let chunk: [u8; 16] = rng.random();
            assert_eq!(top_bits(&chunk), portable::top_bits(&chunk));
            let (other, words) = (chunk.map(|byte| byte & 0xfe), rng.random());
            assert_eq!(equal_bytes(&chunk, &other), portable::equal_bytes(&chunk, &other));
            assert_eq!(from_words(words), portable::from_words(words));
            let places = chunk.map(|place| if place < CONSTANT { place % 16 } else { place });
            let (digits, alphabet) = (rng.random(), b"0123456789abcdef");
            let unpacked = with_shuffles(|shuffles| shuffles.unpack(digits, &places, alphabet));
            assert_eq!(unpacked, portable::Shuffles.unpack(digits, &places, alphabet));
            let count = rng.random_range(0..16);
            let dropped = with_shuffles(|shuffles| shuffles.drop_first(&chunk, count));
            assert_eq!(dropped, portable::Shuffles.drop_first(&chunk, count));
            let sources = rng.random();
            for text in [unpacked, rng.random()] {
                let packed = with_shuffles(|shuffles| shuffles.pack(&text, &places, sources, alphabet));
                assert_eq!(packed, portable::Shuffles.pack(&text, &places, sources, alphabet));
            }

            let words = std::array::from_fn(|_| rng.random::<u32>() & 0x8001_0003);
            let (mut sums, change): ([u32; 4], u32) = rng.random();
            let (mut expected, masks) = (sums, sums.map(|_| if rng.random() { u32::MAX } else { 0 }));
            add_masked(&mut sums, change, &masks);
            portable::add_masked(&mut expected, change, &masks);
            assert_eq!(sums, expected);

            let mask = u32::MAX << rng.random_range(0..32);
            let value = words[rng.random_range(0..16)] & mask;
            assert_eq!(match_words(&words, mask, value), portable::match_words(&words, mask, value));
        }
    }
}
