//! The searches for x86-64: SSE2, which every such processor has, and AVX2 where it is detected.

use super::{BLOCK, portable};
use std::arch::x86_64::*;

#[inline]
pub(crate) fn match_block(block: &[u8; BLOCK], needle: u8) -> u128 {
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        unsafe { match_block_avx2(block, needle) }
    } else {
        match_block_sse2(block, needle)
    }
}

#[target_feature(enable = "avx2")]
fn match_block_avx2(block: &[u8; BLOCK], needle: u8) -> u128 {
    let needle = _mm256_set1_epi8(needle as i8);
    block.as_chunks::<32>().0.iter().rev().fold(0, |bits, chunk| {
        // SAFETY: the chunk has the 32 bytes that are loaded.
        let bytes = unsafe { _mm256_loadu_si256(chunk.as_ptr().cast()) };
        bits << 32 | u128::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, needle)) as u32)
    })
}

#[inline(never)]
pub(super) fn match_block_sse2(block: &[u8; BLOCK], needle: u8) -> u128 {
    block.as_chunks::<16>().0.iter().rev().fold(0, |bits, chunk| {
        // SAFETY: x86-64 has SSE2, and the chunk has the 16 bytes that are loaded.
        let equal = unsafe {
            let bytes = _mm_loadu_si128(chunk.as_ptr().cast());
            _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(needle as i8)))
        };
        bits << 16 | u128::from(equal as u16)
    })
}

#[inline]
pub(crate) fn match_words(words: &[u32; 16], mask: u32, value: u32) -> u32 {
    // SAFETY: x86-64 has SSE2, and the four loads cover exactly the 16 words.
    unsafe {
        let (mask, value) = (_mm_set1_epi32(mask as i32), _mm_set1_epi32(value as i32));
        let vectors = words.as_ptr().cast::<__m128i>();
        let equal = |i| _mm_cmpeq_epi32(_mm_and_si128(_mm_loadu_si128(vectors.add(i)), mask), value);
        let halves = (_mm_packs_epi32(equal(0), equal(1)), _mm_packs_epi32(equal(2), equal(3)));
        _mm_movemask_epi8(_mm_packs_epi16(halves.0, halves.1)) as u32
    }
}

#[inline]
pub(crate) fn sum_bytes(bytes: &[u8], len: usize) -> usize {
    let Some((last, whole)) = bytes.as_chunks::<16>().0.get(..=len / 16).and_then(<[_]>::split_last) else {
        return portable::sum_bytes(bytes, len);
    };
    // SAFETY: x86-64 has SSE2, and every chunk has the 16 bytes that are loaded.
    unsafe {
        let load = |chunk: &[u8; 16]| _mm_loadu_si128(chunk.as_ptr().cast());
        let lanes = _mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
        let wanted = _mm_cmplt_epi8(lanes, _mm_set1_epi8((len % 16) as i8));
        let mut sums = _mm_sad_epu8(_mm_and_si128(load(last), wanted), _mm_setzero_si128());
        for chunk in whole {
            sums = _mm_add_epi64(sums, _mm_sad_epu8(load(chunk), _mm_setzero_si128()));
        }
        _mm_cvtsi128_si64(_mm_add_epi64(sums, _mm_unpackhi_epi64(sums, sums))) as usize
    }
}

#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch reads nothing and never faults, whatever the address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}
