//! The routines for little-endian aarch64, where every processor has NEON.

use super::{BLOCK, CONSTANT, first_bytes_mask, picks_to_drop, portable};
use std::arch::aarch64::*;
use std::arch::asm;
use std::mem::transmute;

pub(crate) use portable::{add_masked, copy_to_neighbours, from_words};

#[inline(always)]
fn load(chunk: &[u8; 16]) -> uint8x16_t {
    // SAFETY: a vector is 16 plain bytes.
    unsafe { transmute::<[u8; 16], uint8x16_t>(*chunk) }
}

/// NEON cannot gather a bit from each byte. So each byte, which is all ones or all zeros, keeps a different bit of its
/// eight, and neighbours are then added up.
#[inline(always)]
fn one_bit_each(matches: uint8x16_t) -> uint8x16_t {
    // SAFETY: aarch64 has NEON.
    unsafe { vandq_u8(matches, load(&[1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128])) }
}

#[inline(always)]
fn bits_of(matches: uint8x16_t) -> u16 {
    let bits = one_bit_each(matches);
    // SAFETY: aarch64 has NEON.
    unsafe { u16::from_le_bytes([vaddv_u8(vget_low_u8(bits)), vaddv_u8(vget_high_u8(bits))]) }
}

#[inline(always)]
pub(crate) fn match_chunk(chunk: &[u8; 16], needle: u8) -> u16 {
    // SAFETY: aarch64 has NEON.
    bits_of(unsafe { vceqq_u8(load(chunk), vdupq_n_u8(needle)) })
}

#[inline]
pub(crate) fn match_block(block: &[u8; BLOCK], needle: u8) -> u128 {
    let chunks = block.as_chunks::<16>().0;
    // SAFETY: aarch64 has NEON, and a vector is 16 plain bytes.
    unsafe {
        let bits = |index: usize| one_bit_each(vceqq_u8(load(&chunks[index]), vdupq_n_u8(needle)));
        let two = |index: usize| vpaddq_u8(bits(index), bits(index + 1));
        let four = |index: usize| vpaddq_u8(two(index), two(index + 2));
        transmute::<uint8x16_t, u128>(vpaddq_u8(four(0), four(4)))
    }
}

#[inline]
pub(crate) fn match_words(words: &[u32; 16], mask: u32, value: u32) -> u32 {
    // SAFETY: aarch64 has NEON, and the four loads cover exactly the 16 words.
    unsafe {
        let equal = |index: usize| {
            let masked = vandq_u32(vld1q_u32(words.as_ptr().add(4 * index)), vdupq_n_u32(mask));
            vmovn_u32(vceqq_u32(masked, vdupq_n_u32(value)))
        };
        let eight = |index: usize| vmovn_u16(vcombine_u16(equal(index), equal(index + 1)));
        bits_of(vcombine_u8(eight(0), eight(2))).into()
    }
}

#[inline(always)]
pub(crate) fn sum_block<const N: usize>(block: &[u8; N], len: usize) -> usize {
    // SAFETY: aarch64 has NEON.
    unsafe {
        let mut sums = vdupq_n_u16(0);
        for (chunk, mask) in block.as_chunks().0.iter().zip(first_bytes_mask::<N>(len).as_chunks().0) {
            sums = vpadalq_u8(sums, vandq_u8(load(chunk), load(mask)));
        }
        vaddlvq_u16(sums) as usize
    }
}

#[inline(always)]
pub(crate) fn top_bits(bytes: &[u8; 16]) -> u16 {
    // SAFETY: aarch64 has NEON.
    bits_of(unsafe { vtstq_u8(load(bytes), vdupq_n_u8(0x80)) })
}

#[inline(always)]
pub(crate) fn equal_bytes(a: &[u8; 16], b: &[u8; 16]) -> u16 {
    // SAFETY: aarch64 has NEON.
    bits_of(unsafe { vceqq_u8(load(a), load(b)) })
}

#[inline]
pub(crate) fn position_in_block(block: &[u8; BLOCK], needle: u8) -> usize {
    match_block(block, needle).trailing_zeros() as usize
}

/// Each half byte in a byte of its own, the high one first.
#[inline(always)]
fn spread(halves: [u8; 8]) -> uint8x16_t {
    // SAFETY: aarch64 has NEON.
    unsafe {
        let halves = vcreate_u8(u64::from_le_bytes(halves));
        let (high, low) = (vshr_n_u8::<4>(halves), vand_u8(halves, vdup_n_u8(15)));
        vcombine_u8(vzip1_u8(high, low), vzip2_u8(high, low))
    }
}

/// The opposite of [`spread`].
#[inline(always)]
fn join(values: uint8x16_t) -> [u8; 8] {
    // SAFETY: aarch64 has NEON, and half a vector is 8 plain bytes.
    unsafe {
        let (first, second) = (vget_low_u8(values), vget_high_u8(values));
        transmute::<uint8x8_t, [u8; 8]>(vsli_n_u8::<4>(vuzp2_u8(first, second), vuzp1_u8(first, second)))
    }
}

/// For each of `places`, its constant, or else that byte of `digits`.
#[inline(always)]
fn with_constants(digits: uint8x16_t, places: uint8x16_t) -> uint8x16_t {
    // SAFETY: aarch64 has NEON.
    unsafe {
        let marker = vdupq_n_u8(CONSTANT);
        vbslq_u8(vtstq_u8(places, marker), vsubq_u8(places, marker), digits)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Shuffles;

#[inline(always)]
pub(crate) fn with_shuffles<T>(work: impl FnOnce(Shuffles) -> T) -> T {
    work(Shuffles)
}

impl Shuffles {
    #[inline(always)]
    pub fn if_fast() -> Option<Self> {
        Some(Self)
    }

    #[inline(always)]
    pub fn drop_first(self, bytes: &[u8; 16], count: usize) -> [u8; 16] {
        // SAFETY: aarch64 has NEON, and a vector is 16 plain bytes.
        unsafe { transmute::<uint8x16_t, [u8; 16]>(vqtbl1q_u8(load(bytes), load(picks_to_drop(count)))) }
    }

    #[inline(always)]
    pub fn pack(
        self,
        text: &[u8; 16],
        places: &[u8; 16],
        sources: [u8; 8],
        alphabet: &[u8; 16],
    ) -> ([u8; 8], u16) {
        // SAFETY: aarch64 has NEON.
        unsafe {
            let text = load(text);
            let for_letters = vandq_u8(vcgtq_s8(vreinterpretq_s8_u8(text), vdupq_n_s8(0x39)), vdupq_n_u8(9));
            let values = vandq_u8(vaddq_u8(text, for_letters), vdupq_n_u8(15));
            let expected = with_constants(vqtbl1q_u8(load(alphabet), values), load(places));
            (join(vqtbl1q_u8(values, spread(sources))), bits_of(vceqq_u8(text, expected)))
        }
    }

    #[inline(always)]
    pub fn unpack(self, digits: [u8; 8], places: &[u8; 16], alphabet: &[u8; 16]) -> [u8; 16] {
        // SAFETY: aarch64 has NEON, and a vector is 16 plain bytes.
        unsafe {
            let (letters, places) = (vqtbl1q_u8(load(alphabet), spread(digits)), load(places));
            let picked = vqtbl1q_u8(letters, vandq_u8(places, vdupq_n_u8(15)));
            transmute::<uint8x16_t, [u8; 16]>(with_constants(picked, places))
        }
    }
}

/// The intrinsic is not stable.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch reads nothing and never faults, whatever the address.
    unsafe { asm!("prfm pldl1keep, [{}]", in(reg) address.addr(), options(nomem, nostack, preserves_flags)) }
}
