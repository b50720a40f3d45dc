//! The digits of an ID, decimal or hex, in half a byte each.
//!
//! ```text
//! text:      9f3a-07c1
//! places:    0123-4567       for each byte, which digit it is, or else its constant
//! sources:   01 23 56 78     for each digit, which byte it is
//! packed:    9f 3a 07 c1
//! ```
//!
//! Text is taken 16 bytes at a time, and each such chunk has a [`Stencil`]. One vector shuffle through the
//! sources packs a chunk, and one through the places decodes it again.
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

/// How one chunk is packed. It is all bytes, so a leaf can keep it at any address.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Stencil {
    /// For each byte of the chunk, which of the chunk's digits it is, or [`CONSTANT`] plus its ASCII value.
    places: [u8; CHUNK],
    /// For each digit, in half a byte, which byte of the chunk it is. The last one is repeated to the end.
    sources: [u8; WORD],
    /// The bytes that the digits take.
    packed_len: u8,
}

impl Stencil {
    /// Takes each of a chunk's constants, or `None` for a digit.
    pub fn new(chunk: impl Iterator<Item = Option<u8>>) -> Self {
        let (mut places, mut sources, mut digits) = ([CONSTANT; CHUNK], 0u64, 0u8);
        for (at, constant) in (0..CHUNK).zip(chunk) {
            places[at] = constant.map_or(digits, |byte| CONSTANT | byte);
            if constant.is_none() {
                let from_this_digit = u64::MAX >> (4 * digits);
                sources = sources & !from_this_digit | (at as u64 * 0x1111_1111_1111_1111) & from_this_digit;
                digits += 1;
            }
        }
        Self { places, sources: sources.to_be_bytes(), packed_len: digits.div_ceil(2) }
    }

    pub fn as_bytes(stencils: &[Self]) -> &[u8] {
        // SAFETY: a stencil is nothing but initialised bytes.
        unsafe { std::slice::from_raw_parts(stencils.as_ptr().cast(), size_of_val(stencils)) }
    }

    #[inline(always)]
    pub fn packed_len(&self) -> usize {
        usize::from(self.packed_len).min(WORD)
    }
}

/// Room for packed digits, which are written a whole word at a time.
pub(super) type DigitBuffer = [u8; MAX_TEXT / 2];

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

    /// Where the digit for the length is, in the word of the last chunk's digits.
    #[inline(always)]
    fn length_digit_shift(self, last: &Stencil) -> u8 {
        60 - 4 * (last.places[self.longest % CHUNK] % 16)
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
            let (mut digits, fitting) =
                self.shuffles.pack(&chunk.bytes, &stencil.places, stencil.sources, self.alphabet);
            if fitting | chunk.padding != u16::MAX {
                return None;
            }
            if self.varying && index + 1 == self.stencils.len() {
                let length_digit = ((MAX_PADDING - padding) as u64) << self.length_digit_shift(stencil);
                digits = (u64::from_be_bytes(digits) | length_digit).to_be_bytes();
            }
            buffer[len..len + WORD].copy_from_slice(&digits);
            len += stencil.packed_len();
        }
        Some(len)
    }

    /// Passes each chunk of the padded text to `take`, and gives the text's length.
    #[inline(always)]
    fn unpack_chunks(self, mut packed: &[u8], mut take: impl FnMut(usize, [u8; CHUNK])) -> usize {
        let mut digits = [0; WORD];
        for (index, stencil) in self.stencils.iter().enumerate() {
            digits = *packed.first_chunk().expect("a word follows the digits");
            take(index, self.shuffles.unpack(digits, &stencil.places, self.alphabet));
            packed = &packed[stencil.packed_len()..];
        }
        match self.stencils.last() {
            Some(last) if self.varying => {
                let length_digit = u64::from_be_bytes(digits) >> self.length_digit_shift(last) & 15;
                self.longest - (MAX_PADDING - length_digit as usize)
            }
            _ => self.longest,
        }
    }

    /// The length of the text that `packed` stands for.
    pub fn text_len(self, packed: &[u8]) -> usize {
        self.unpack_chunks(packed, |_, _| ())
    }

    /// Writes the text, in whole chunks, and gives its length.
    #[inline(always)]
    pub fn unpack(self, packed: &[u8], out: &mut [MaybeUninit<u8>]) -> usize {
        let out = &mut out.as_chunks_mut::<CHUNK>().0[..self.stencils.len()];
        self.unpack_chunks(
            packed,
            #[inline(always)]
            |index, chunk| _ = out[index].write_copy_of_slice(&chunk),
        )
    }

    /// Whether `packed` stands for `text`.
    #[inline(always)]
    pub fn equal(self, packed: &[u8], text: &[u8]) -> bool {
        let (mut rest, mut is_equal) = (text, true);
        let len = self.unpack_chunks(
            packed,
            #[inline(always)]
            |_, decoded| is_equal &= Chunk::take(&mut rest).is_start_of(&decoded),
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
    fn is_start_of(&self, decoded: &[u8; CHUNK]) -> bool {
        simd::equal_bytes(&self.bytes, decoded) | self.padding == u16::MAX
    }
}
