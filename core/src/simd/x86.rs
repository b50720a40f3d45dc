//! The routines for x86-64: SSE2, which every such processor has, and SSSE3 and AVX2 where they are detected.

use super::{BLOCK, CONSTANT, first_bytes_mask, picks_to_drop, portable};
use std::arch::asm;
use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[inline(always)]
fn load(chunk: &[u8; 16]) -> __m128i {
    // SAFETY: x86-64 has SSE2, and the chunk has the 16 bytes that are loaded.
    unsafe { _mm_loadu_si128(chunk.as_ptr().cast()) }
}

#[inline(always)]
pub(crate) fn match_chunk(chunk: &[u8; 16], needle: u8) -> u16 {
    // SAFETY: x86-64 has SSE2.
    unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(load(chunk), _mm_set1_epi8(needle as i8))) as u16 }
}

#[inline]
pub(crate) fn match_block(block: &[u8; BLOCK], needle: u8) -> u128 {
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        unsafe { match_block_avx2(block, needle) }
    } else {
        match_block_sse2(block, needle)
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn match_block_avx2(block: &[u8; BLOCK], needle: u8) -> u128 {
    let needle = _mm256_set1_epi8(needle as i8);
    block.as_chunks::<32>().0.iter().rev().fold(0, |bits, chunk| {
        // SAFETY: the chunk has the 32 bytes that are loaded.
        let bytes = unsafe { _mm256_loadu_si256(chunk.as_ptr().cast()) };
        bits << 32 | u128::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, needle)) as u32)
    })
}

#[inline(always)]
pub(crate) fn position_in_block(block: &[u8; BLOCK], needle: u8) -> usize {
    #[target_feature(enable = "avx2")]
    fn with_avx2(block: &[u8; BLOCK], needle: u8) -> usize {
        match_block_avx2(block, needle).trailing_zeros() as usize
    }
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        unsafe { with_avx2(block, needle) }
    } else {
        match_block_sse2(block, needle).trailing_zeros() as usize
    }
}

#[inline(always)]
pub(crate) fn copy_to_neighbours<const UP: bool>(bytes: &mut [u8], places: Range<usize>) {
    match bytes.first_chunk_mut() {
        // SAFETY: the processor has AVX2.
        Some(block) if is_x86_feature_detected!("avx2") => unsafe {
            copy_to_neighbours_avx2::<UP>(block, places)
        },
        _ => portable::copy_to_neighbours::<UP>(bytes, places),
    }
}

/// Does nothing, and says so, if the slice is short or the processor lacks AVX2.
#[inline(always)]
pub(super) fn try_move_match_to_end(bytes: &mut [u8], len: usize, needle: u8) -> bool {
    #[target_feature(enable = "avx2")]
    fn with_avx2(block: &mut [u8; BLOCK + 1], last: usize, needle: u8) {
        let first = match_block_avx2(block.first_chunk().expect("it is longer"), needle).trailing_zeros();
        copy_to_neighbours_avx2::<false>(block, first as usize..last);
        block[last % BLOCK] = needle;
    }
    let Some(block) = bytes.first_chunk_mut().filter(|_| is_x86_feature_detected!("avx2")) else {
        return false;
    };
    // SAFETY: the processor has AVX2.
    unsafe { with_avx2(block, len - 1, needle) };
    true
}

/// It writes the whole block, and the bytes at other places keep their values.
#[inline]
#[target_feature(enable = "avx2")]
fn copy_to_neighbours_avx2<const UP: bool>(block: &mut [u8; BLOCK + 1], places: Range<usize>) {
    let [before, through] =
        [places.start, places.end].map(|len| first_bytes_mask::<BLOCK>(len % BLOCK).as_ptr());
    // SAFETY: there is a whole block at each of the four pointers, and the four vectors cover exactly that.
    unsafe {
        let (lower, higher) = (block.as_mut_ptr(), block.as_mut_ptr().add(1));
        let (from, to) = if UP { (lower, higher) } else { (higher, lower) };
        let load = |start: *const u8, nth: usize| _mm256_loadu_si256(start.cast::<__m256i>().add(nth));
        let vectors = [0, 1, 2, 3].map(|nth| {
            let is_copied = _mm256_xor_si256(load(before, nth), load(through, nth));
            _mm256_blendv_epi8(load(to, nth), load(from, nth), is_copied)
        });
        to.cast::<[__m256i; 4]>().write_unaligned(vectors);
    }
}

#[inline(never)]
pub(super) fn match_block_sse2(block: &[u8; BLOCK], needle: u8) -> u128 {
    block
        .as_chunks()
        .0
        .iter()
        .rev()
        .fold(0, |bits, chunk| bits << 16 | u128::from(match_chunk(chunk, needle)))
}

#[inline(always)]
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

#[inline(always)]
pub(crate) fn add_masked(words: &mut [u32; 4], change: u32, masks: &[u32; 4]) {
    // SAFETY: x86-64 has SSE2, and each array is one vector.
    unsafe {
        let changes = _mm_and_si128(_mm_set1_epi32(change as i32), _mm_loadu_si128(masks.as_ptr().cast()));
        let sums = _mm_add_epi32(_mm_loadu_si128(words.as_ptr().cast()), changes);
        _mm_storeu_si128(words.as_mut_ptr().cast(), sums);
    }
}

#[inline(always)]
pub(crate) fn sum_block<const N: usize>(block: &[u8; N], len: usize) -> usize {
    let masks = first_bytes_mask::<N>(len);
    // SAFETY: x86-64 has SSE2.
    unsafe {
        let mut sums = _mm_setzero_si128();
        for (chunk, mask) in block.as_chunks().0.iter().zip(masks.as_chunks().0) {
            sums = _mm_add_epi64(
                sums,
                _mm_sad_epu8(_mm_and_si128(load(chunk), load(mask)), _mm_setzero_si128()),
            );
        }
        _mm_cvtsi128_si64(_mm_add_epi64(sums, _mm_unpackhi_epi64(sums, sums))) as usize
    }
}

#[inline(always)]
pub(crate) fn top_bits(bytes: &[u8; 16]) -> u16 {
    // SAFETY: x86-64 has SSE2.
    unsafe { _mm_movemask_epi8(load(bytes)) as u16 }
}

#[inline(always)]
pub(crate) fn from_words([low, high]: [u64; 2]) -> [u8; 16] {
    // SAFETY: x86-64 has SSE2, and a vector is 16 plain bytes.
    unsafe { transmute::<__m128i, [u8; 16]>(_mm_set_epi64x(high as i64, low as i64)) }
}

#[inline(always)]
pub(crate) fn equal_bytes(a: &[u8; 16], b: &[u8; 16]) -> u16 {
    // SAFETY: x86-64 has SSE2.
    unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(load(a), load(b))) as u16 }
}

/// Each half byte in a byte of its own, the high one first.
#[inline(always)]
fn spread(halves: [u8; 8]) -> __m128i {
    // SAFETY: x86-64 has SSE2.
    unsafe {
        let halves = _mm_cvtsi64_si128(i64::from_le_bytes(halves));
        _mm_and_si128(_mm_unpacklo_epi8(_mm_srli_epi16(halves, 4), halves), _mm_set1_epi8(15))
    }
}

/// The opposite of [`spread`].
///
/// # Safety
/// The processor has SSSE3.
#[inline(always)]
unsafe fn join(mut values: __m128i) -> [u8; 8] {
    // SAFETY: as in `shuffle`.
    unsafe {
        // Each pair of values becomes 16 times its first plus its second.
        let weights = _mm_set1_epi16(i16::from_le_bytes([16, 1]));
        asm!("pmaddubsw {}, {}", inout(xmm_reg) values, in(xmm_reg) weights, options(nomem, nostack, preserves_flags));
        _mm_cvtsi128_si64(_mm_packus_epi16(values, values)).to_le_bytes()
    }
}

/// `pshufb`. The intrinsic could not be inlined into code that is built for every x86-64, and a call would cost
/// more than the work.
///
/// # Safety
/// The processor has SSSE3.
#[inline(always)]
unsafe fn shuffle(mut table: __m128i, picks: __m128i) -> __m128i {
    // SAFETY: the instruction exists, and touches only these registers. It is not marked `pure`, so the compiler
    // cannot move it ahead of the caller's check.
    unsafe {
        asm!("pshufb {}, {}", inout(xmm_reg) table, in(xmm_reg) picks, options(nomem, nostack, preserves_flags));
    }
    table
}

/// Set by the first call of `with_shuffles` on a processor that has it.
static HAS_SSSE3: AtomicBool = AtomicBool::new(false);

/// Knows whether the processor has SSSE3.
#[derive(Clone, Copy)]
pub(crate) struct Shuffles(bool);

/// Runs `work` in a copy of its code for this processor. A check at each shuffle would put a call in every loop, and
/// with it the saving of registers.
#[inline(always)]
pub(crate) fn with_shuffles<T>(work: impl FnOnce(Shuffles) -> T) -> T {
    #[cold]
    #[inline(never)]
    fn detect_and_run<T>(work: impl FnOnce(Shuffles) -> T) -> T {
        if is_x86_feature_detected!("ssse3") {
            HAS_SSSE3.store(true, Relaxed);
        }
        work(Shuffles(false))
    }
    if HAS_SSSE3.load(Relaxed) { work(Shuffles(true)) } else { detect_and_run(work) }
}

impl Shuffles {
    #[inline(always)]
    pub fn if_fast() -> Option<Self> {
        HAS_SSSE3.load(Relaxed).then_some(Self(true))
    }

    #[inline(always)]
    pub fn drop_first(self, bytes: &[u8; 16], count: usize) -> [u8; 16] {
        if !self.0 {
            return portable::Shuffles.drop_first(bytes, count);
        }
        // SAFETY: the processor has SSSE3, and a vector is 16 plain bytes.
        unsafe { transmute::<__m128i, [u8; 16]>(shuffle(load(bytes), load(picks_to_drop(count)))) }
    }

    #[inline(always)]
    pub fn pack(
        self,
        text: &[u8; 16],
        places: &[u8; 16],
        sources: [u8; 8],
        alphabet: &[u8; 16],
    ) -> ([u8; 8], u16) {
        if !self.0 {
            return portable::Shuffles.pack(text, places, sources, alphabet);
        }
        // SAFETY: the processor has SSSE3.
        unsafe {
            let (text, places, top_bit) = (load(text), load(places), _mm_set1_epi8(CONSTANT as i8));
            let for_letters = _mm_and_si128(_mm_cmpgt_epi8(text, _mm_set1_epi8(0x39)), _mm_set1_epi8(9));
            let values = _mm_and_si128(_mm_add_epi8(text, for_letters), _mm_set1_epi8(15));
            // As in `unpack`, the shuffle leaves zeros for the constants.
            let digits = shuffle(load(alphabet), _mm_or_si128(values, _mm_and_si128(places, top_bit)));
            let expected = _mm_or_si128(digits, _mm_subs_epu8(places, top_bit));
            (join(shuffle(values, spread(sources))), _mm_movemask_epi8(_mm_cmpeq_epi8(text, expected)) as u16)
        }
    }

    #[inline(always)]
    pub fn unpack(self, digits: [u8; 8], places: &[u8; 16], alphabet: &[u8; 16]) -> [u8; 16] {
        if !self.0 {
            return portable::Shuffles.unpack(digits, places, alphabet);
        }
        // SAFETY: the processor has SSSE3, and a vector is 16 plain bytes.
        unsafe {
            let (values, places) = (spread(digits), load(places));
            // A shuffle gives zero where the pick has its top bit set, which is where the constants go.
            let unpacked = shuffle(shuffle(load(alphabet), values), places);
            let constants = _mm_subs_epu8(places, _mm_set1_epi8(CONSTANT as i8));
            transmute::<__m128i, [u8; 16]>(_mm_or_si128(unpacked, constants))
        }
    }
}

#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch reads nothing and never faults, whatever the address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}
