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
    /// The bytes that the digits of this chunk and all earlier ones take.
    packed_end: u8,
}

impl Stencil {
    /// The stencil that follows the `earlier` ones. It takes each of a chunk's constants, or `None` for a digit.
    pub fn new(earlier: &[Self], chunk: impl Iterator<Item = Option<u8>>) -> Self {
        let (mut places, mut sources, mut digits) = ([CONSTANT; CHUNK], 0u64, 0u8);
        for (at, constant) in (0..CHUNK).zip(chunk) {
            places[at] = constant.map_or(digits, |byte| CONSTANT | byte);
            if constant.is_none() {
                let from_this_digit = u64::MAX >> (4 * digits);
                sources = sources & !from_this_digit | (at as u64 * 0x1111_1111_1111_1111) & from_this_digit;
                digits += 1;
            }
        }
        let packed_end = Self::packed_len(earlier) as u8 + digits.div_ceil(2);
        Self { places, sources: sources.to_be_bytes(), packed_end }
    }

    pub fn as_bytes(stencils: &[Self]) -> &[u8] {
        // SAFETY: a stencil is nothing but initialised bytes.
        unsafe { std::slice::from_raw_parts(stencils.as_ptr().cast(), size_of_val(stencils)) }
    }

    /// The bytes that the digits of a pattern's first `stencils` take.
    #[inline(always)]
    pub fn packed_len(stencils: &[Self]) -> usize {
        stencils.last().map_or(0, |last| last.packed_end.into())
    }
}

/// Room for packed digits, which are written a whole word at a time.
pub(super) type DigitBuffer = [u8; MAX_TEXT / 2];

/// Packs and unpacks the texts of one pattern. Packed digits are read a word at a time, so a slice of them must go
/// on for a word past the last.
#[derive(Clone, Copy)]
pub(super) struct Digits<'a> {
    /// There is at least one.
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

    /// The digit for the length is the last. Gives where the last chunk's word of digits starts, and the digit's place
    /// in that word.
    #[inline(always)]
    fn length_digit(self) -> (usize, u8) {
        let (last, earlier) = self.stencils.split_last().expect("a stencil holds the digit");
        (Stencil::packed_len(earlier), 60 - 4 * (last.places[self.longest % CHUNK] % 16))
    }

    /// Packs `text` into the start of `buffer`, unless it does not fit the stencils.
    #[inline(always)]
    pub fn pack<'b>(self, text: &[u8], buffer: &'b mut DigitBuffer) -> Option<&'b [u8]> {
        let padding = self.longest.wrapping_sub(text.len());
        if padding != 0 && (padding > MAX_PADDING || !self.varying) {
            return None;
        }
        let (whole_chunks, last_chunk) = Chunk::split(text, self.shuffles);
        let (last_stencil, mut at) = (&self.stencils[whole_chunks.len()], 0);
        for (stencil, &bytes) in self.stencils.iter().zip(whole_chunks) {
            at = self.pack_chunk(stencil, Chunk { bytes, padding: 0 }, buffer, at)?;
        }
        let mut packed_len = self.pack_chunk(last_stencil, last_chunk, buffer, at)?;
        if self.varying {
            let (at, shift) = self.length_digit();
            // A short text does not reach the last stencil, whose digits are then all padding.
            let others = if at < packed_len { u64::from_be_bytes(word_at(buffer, at)) } else { 0 };
            let digits = others | ((MAX_PADDING - padding) as u64) << shift;
            buffer[at..at + WORD].copy_from_slice(&digits.to_be_bytes());
            packed_len = Stencil::packed_len(self.stencils);
        }
        Some(&buffer[..packed_len])
    }

    /// Writes a chunk's digits to `buffer` from `at` on, and says where they end, unless it does not fit its stencil.
    #[inline(always)]
    fn pack_chunk(
        self,
        stencil: &Stencil,
        chunk: Chunk,
        buffer: &mut DigitBuffer,
        at: usize,
    ) -> Option<usize> {
        let (digits, fitting) =
            self.shuffles.pack(&chunk.bytes, &stencil.places, stencil.sources, self.alphabet);
        buffer[at..at + WORD].copy_from_slice(&digits);
        (fitting | chunk.padding == u16::MAX).then_some(stencil.packed_end.into())
    }

    /// The length of the text that `packed` stands for.
    #[inline(always)]
    pub fn text_len(self, packed: &[u8]) -> usize {
        if !self.varying {
            return self.longest;
        }
        let (at, shift) = self.length_digit();
        let length_digit = u64::from_be_bytes(word_at(packed, at)) >> shift & 15;
        self.longest - (MAX_PADDING - length_digit as usize)
    }

    /// Writes the text, in whole chunks, and gives its length.
    #[inline(always)]
    pub fn unpack(self, packed: &[u8], out: &mut [MaybeUninit<u8>]) -> usize {
        let out = &mut out.as_chunks_mut::<CHUNK>().0[..self.stencils.len()];
        let mut at = 0;
        for (chunk, stencil) in out.iter_mut().zip(self.stencils) {
            chunk.write_copy_of_slice(&self.shuffles.unpack(
                word_at(packed, at),
                &stencil.places,
                self.alphabet,
            ));
            at = stencil.packed_end.into();
        }
        self.text_len(packed)
    }

    /// Whether `packed` stands for `text`. It is most of a look-up, so it does without the checks that `unpack` makes.
    ///
    /// # Safety
    /// `text` has the [length](Self::text_len) that `packed` stands for. There is a stencil, the stencils cover the
    /// longest text, and `packed` goes on for a word past the digits that they give.
    #[inline(always)]
    pub unsafe fn equal(self, packed: &[u8], text: &[u8]) -> bool {
        let (whole_chunks, last) = Chunk::split(text, self.shuffles);
        let (mut stencil, mut digits) = (self.stencils.as_ptr(), packed.as_ptr());
        // SAFETY: the text is no longer than the longest, so each of its chunks has a stencil. The caller vouches for a
        // word at the start of each stencil's digits.
        let decoded = unsafe {
            for chunk in whole_chunks {
                let decoded = self.shuffles.unpack(*digits.cast(), &(*stencil).places, self.alphabet);
                if simd::equal_bytes(chunk, &decoded) != u16::MAX {
                    return false;
                }
                (digits, stencil) = (packed.as_ptr().add((*stencil).packed_end.into()), stencil.add(1));
            }
            self.shuffles.unpack(*digits.cast(), &(*stencil).places, self.alphabet)
        };
        simd::equal_bytes(&last.bytes, &decoded) | last.padding == u16::MAX
    }
}

#[inline(always)]
fn word_at(packed: &[u8], at: usize) -> [u8; WORD] {
    packed[at..at + WORD].try_into().expect("the slice is a word long")
}

/// Up to 16 bytes of a caller's member.
struct Chunk {
    /// Padded with zeros, which count as the digit 0.
    bytes: [u8; CHUNK],
    /// A bit for each byte of padding.
    padding: u16,
}

impl Chunk {
    /// The last chunk of `text`, and the whole ones before it. No byte past the end is read.
    #[inline(always)]
    fn split(text: &[u8], shuffles: Shuffles) -> (&[[u8; CHUNK]], Self) {
        let Some(last) = text.last_chunk() else {
            let bytes = simd::from_words(bytes::padded_words(text));
            return (&[], Self { bytes, padding: u16::MAX << text.len() });
        };
        let missing = text.len().wrapping_neg() % CHUNK;
        let last = Self { bytes: shuffles.drop_first(last, missing), padding: !(u16::MAX >> missing) };
        (text[..text.len() - 1].as_chunks().0, last)
    }
}
