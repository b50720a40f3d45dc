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

pub(crate) use native::{Shuffles, equal_bytes, from_words, match_words, prefetch, top_bits, with_shuffles};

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

/// The places of the ones, from the lowest.
#[inline(always)]
pub(crate) fn set_bits(mut bits: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = std::num::NonZero::new(bits)?.trailing_zeros() as usize;
        bits &= bits - 1;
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
            let sources = rng.random();
            for text in [unpacked, rng.random()] {
                let packed = with_shuffles(|shuffles| shuffles.pack(&text, &places, sources, alphabet));
                assert_eq!(packed, portable::Shuffles.pack(&text, &places, sources, alphabet));
            }

            let words = std::array::from_fn(|_| rng.random::<u32>() & 0x8001_0003);
            let mask = u32::MAX << rng.random_range(0..32);
            let value = words[rng.random_range(0..16)] & mask;
            assert_eq!(match_words(&words, mask, value), portable::match_words(&words, mask, value));
        }
    }
}
