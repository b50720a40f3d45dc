//! The digits of an ID, decimal or hex, in half a byte each.
//!
//! ```text
//! text:      9f3a-07c1
//! stencil:   0123-4567       for each byte, which digit it is, or else its constant
//! packed:    9f 3a 07 c1
//! ```
//!
//! Text is taken 16 bytes at a time, and each such chunk has a [`Stencil`]. One vector shuffle of the digits through
//! the stencil spells the chunk out again.
//!
//! Texts of varying length are padded with `0` to the longest, and get one more digit, which counts down from 15
//! for each byte of padding. So `7`, `70` and `123` become `700d`, `700e` and `123f`, which sort as they did.

use super::WORD;
use crate::bytes;
use crate::simd::{self, CONSTANT, Shuffles};
use std::mem::MaybeUninit;

/// The bytes of text that one stencil covers.
pub(super) const CHUNK: usize = 16;
/// The longest text, with the digit for its length.
pub(super) const MAX_TEXT: usize = 8 * CHUNK;
/// The most that a text may be shorter than the longest.
pub(super) const MAX_PADDING: usize = 15;

/// For each byte of a chunk, which of the chunk's digits it is, or [`CONSTANT`] plus its ASCII value. Then the
/// number of bytes that those digits take.
pub(super) type Stencil = [u8; CHUNK + 1];

/// Room for packed digits, which are written a whole word at a time.
pub(super) type DigitBuffer = [u8; MAX_TEXT / 2];

/// The stencil for a chunk, given each of its constants, or `None` for a digit.
pub(super) fn stencil(chunk: impl Iterator<Item = Option<u8>>) -> Stencil {
    let mut stencil = [CONSTANT; CHUNK + 1];
    let mut digits = 0u8;
    for (place, constant) in stencil[..CHUNK].iter_mut().zip(chunk) {
        *place = constant.map_or(digits, |byte| CONSTANT | byte);
        digits += u8::from(constant.is_none());
    }
    stencil[CHUNK] = digits.div_ceil(2);
    stencil
}

#[inline(always)]
fn places(stencil: &Stencil) -> &[u8; CHUNK] {
    stencil.first_chunk().expect("a stencil is longer than a chunk")
}

#[inline(always)]
pub(super) fn packed_len(stencil: &Stencil) -> usize {
    usize::from(stencil[CHUNK]).min(WORD)
}

/// Packs and unpacks the texts of one pattern. Packed digits are read a word at a time, so a slice of them must go
/// on for a word past the last.
#[derive(Clone, Copy)]
pub(super) struct Digits<'a> {
    pub stencils: &'a [Stencil],
    pub alphabet: &'static [u8; 16],
    pub longest: usize,
    pub varying: bool,
    pub shuffles: Shuffles,
}

impl Digits<'_> {
    /// Runs `work` in a copy of its code for each usual number of chunks, in which the loops over them are unrolled.
    #[inline(always)]
    pub fn unrolled<T>(self, work: impl FnOnce(Self) -> T) -> T {
        match self.stencils.len() {
            1 => work(Self { stencils: &self.stencils[..1], ..self }),
            2 => work(Self { stencils: &self.stencils[..2], ..self }),
            3 => work(Self { stencils: &self.stencils[..3], ..self }),
            _ => work(self),
        }
    }

    /// Packs `text` into the start of `buffer` and gives the packed length, unless it does not fit the stencils.
    #[inline(always)]
    pub fn pack(self, mut text: &[u8], buffer: &mut DigitBuffer) -> Option<usize> {
        let padding = self.longest.wrapping_sub(text.len());
        if padding > if self.varying { MAX_PADDING } else { 0 } {
            return None;
        }
        let mut len = 0;
        for (index, stencil) in self.stencils.iter().enumerate() {
            let chunk = Chunk::take(&mut text);
            let mut values = simd::digit_values(&chunk.bytes);
            if self.varying && index + 1 == self.stencils.len() {
                values |= ((MAX_PADDING - padding) as u64) << (60 - 4 * (self.longest % CHUNK));
            }
            let digits = without_constants(values, places(stencil)).to_be_bytes();
            // Any byte was taken for some digit. Only real digits and the right constants come back the same.
            if !chunk.is_start_of(&self.shuffles.spell(digits, places(stencil), self.alphabet)) {
                return None;
            }
            buffer[len..len + WORD].copy_from_slice(&digits);
            len += packed_len(stencil);
        }
        Some(len)
    }

    /// Passes each chunk of the padded text to `take`, and gives the text's length.
    #[inline(always)]
    fn spell_chunks(self, mut packed: &[u8], mut take: impl FnMut(usize, [u8; CHUNK])) -> usize {
        let mut digits = [0; WORD];
        for (index, stencil) in self.stencils.iter().enumerate() {
            digits = *packed.first_chunk().expect("a word follows the digits");
            take(index, self.shuffles.spell(digits, places(stencil), self.alphabet));
            packed = &packed[packed_len(stencil)..];
        }
        match self.stencils.last() {
            Some(last) if self.varying => {
                let length_digit =
                    u64::from_be_bytes(digits) << (4 * (last[self.longest % CHUNK] % 16)) >> 60;
                self.longest - (MAX_PADDING - length_digit as usize)
            }
            _ => self.longest,
        }
    }

    /// Writes the text, in whole chunks, and gives its length.
    #[inline(always)]
    pub fn unpack(self, packed: &[u8], out: &mut [MaybeUninit<u8>]) -> usize {
        let out = &mut out.as_chunks_mut::<CHUNK>().0[..self.stencils.len()];
        self.spell_chunks(
            packed,
            #[inline(always)]
            |index, chunk| _ = out[index].write_copy_of_slice(&chunk),
        )
    }

    /// Whether `packed` stands for `text`.
    #[inline(always)]
    pub fn equal(self, packed: &[u8], text: &[u8]) -> bool {
        let (mut rest, mut is_equal) = (text, true);
        let len = self.spell_chunks(
            packed,
            #[inline(always)]
            |_, spelled| is_equal &= Chunk::take(&mut rest).is_start_of(&spelled),
        );
        is_equal & (len == text.len())
    }
}

/// Up to 16 bytes of a caller's member.
struct Chunk {
    /// Padded with zeros, which count as the digit 0.
    bytes: [u8; CHUNK],
    /// A bit for each byte of padding.
    padding: u16,
}

impl Chunk {
    /// Takes the next chunk off the front of `rest`, without a read past its end.
    #[inline(always)]
    fn take(rest: &mut &[u8]) -> Self {
        if let Some((&bytes, after)) = rest.split_first_chunk() {
            *rest = after;
            return Self { bytes, padding: 0 };
        }
        let last = std::mem::take(rest);
        Self { bytes: simd::from_words(bytes::padded_words(last)), padding: u16::MAX << last.len() }
    }

    #[inline(always)]
    fn is_start_of(&self, spelled: &[u8; CHUNK]) -> bool {
        simd::equal_bytes(&self.bytes, spelled) | self.padding == u16::MAX
    }
}

/// Takes the half bytes of constants out of a chunk's 16, which start at the top, and closes the gaps.
#[inline(always)]
fn without_constants(mut values: u64, places: &[u8; CHUNK]) -> u64 {
    let digits = u32::from(!simd::top_bits(places));
    // Constants before the first digit go in one shift, and those after the last leave no gap.
    let leading = digits.trailing_zeros() % CHUNK as u32;
    let digits = digits >> leading;
    values <<= 4 * leading;
    let mut gaps = !digits & ((1 << (digits | 1).ilog2()) - 1);
    while gaps != 0 {
        let last_gap = gaps.ilog2();
        let from_gap = u64::MAX >> (4 * last_gap);
        values = values & !from_gap | (values << 4) & from_gap;
        gaps ^= 1 << last_gap;
    }
    values
}
