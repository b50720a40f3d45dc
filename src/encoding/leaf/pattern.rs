//! What the members of one leaf have in common.
//!
//! A member is the pattern's prefix, a *middle* of its own, and the pattern's suffix. The [`Body`] says how the
//! middle is stored. The interesting case is digits, decimal or hex, which take half a byte each:
//!
//! ```text
//! member:   order:9f3a-07c1.json
//! pattern:  order:####-####.json      prefix "order:", stencil "####-####", suffix ".json"
//! body:           9f 3a 07 c1
//! ```
//!
//! A middle is taken 16 bytes at a time, and each such chunk has a [`Stencil`], which says where its digits are
//! and what stands between them. One vector shuffle through the stencil spells the chunk out again.
//!
//! Middles of varying length are padded with `0` to the longest, and get one more digit that counts down from 15
//! for each byte of padding. So `7`, `70` and `123` become `700d`, `700e` and `123f`, which sort as they did.

use super::WORD;
use crate::bytes;
use crate::simd::{self, CONSTANT};
use std::mem::MaybeUninit;

/// The bytes of a middle that one stencil covers.
pub(super) const CHUNK: usize = 16;
/// The longest middle of digits, with the digit for its length.
pub(super) const MAX_DIGITS: usize = 8 * CHUNK;
/// The most that a middle of digits may be shorter than the longest.
pub(super) const MAX_PADDING: usize = 15;
/// The longest fixed middle: with a score, a record's size must fit a byte.
pub(super) const MAX_FIXED: usize = u8::MAX as usize - WORD;

/// For each byte of a chunk, which of the chunk's digits it is, or [`CONSTANT`] plus its ASCII value. Then the
/// number of bytes that those digits take.
pub(super) type Stencil = [u8; CHUNK + 1];

/// Room for packed digits, which are written a whole word at a time.
pub(super) type DigitBuffer = [u8; MAX_DIGITS / 2];

/// How a middle is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Body {
    /// As it is, in the record.
    Fixed,
    /// As it is, in a tail.
    Text,
    /// As digits from `0` to `f`, in the record.
    LowerDigits,
    /// As digits from `0` to `F`, in the record.
    UpperDigits,
}

/// The part of a pattern that has a fixed size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub(super) struct Outline {
    pub body: Body,
    pub prefix_len: u8,
    pub suffix_len: u8,
    /// The length of the longest middle. Text has no such limit.
    pub longest: u8,
    /// Whether a middle of digits may be shorter.
    pub varying: bool,
}

impl Outline {
    #[inline(always)]
    pub fn has_digits(self) -> bool {
        matches!(self.body, Body::LowerDigits | Body::UpperDigits)
    }

    #[inline(always)]
    pub fn affix_len(self) -> usize {
        usize::from(self.prefix_len) + usize::from(self.suffix_len)
    }

    /// The bytes in the prefix, the suffix and the stencils.
    #[inline(always)]
    pub fn constants_len(self) -> usize {
        self.affix_len() + self.stencil_count() * size_of::<Stencil>()
    }

    #[inline(always)]
    fn stencil_count(self) -> usize {
        let padded_len = usize::from(self.longest) + usize::from(self.varying);
        if self.has_digits() { padded_len.div_ceil(CHUNK) } else { 0 }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Pattern<'a> {
    outline: Outline,
    /// The prefix, the suffix and the stencils.
    constants: &'a [u8],
}

impl<'a> Pattern<'a> {
    #[inline(always)]
    pub fn new(outline: Outline, constants: &'a [u8]) -> Self {
        assert!(constants.len() == outline.constants_len());
        Self { outline, constants }
    }

    #[inline(always)]
    pub fn outline(self) -> Outline {
        self.outline
    }

    #[inline]
    pub fn constants(self) -> &'a [u8] {
        self.constants
    }

    #[inline(always)]
    pub fn prefix(self) -> &'a [u8] {
        &self.constants[..usize::from(self.outline.prefix_len)]
    }

    #[inline(always)]
    pub fn suffix(self) -> &'a [u8] {
        &self.constants[usize::from(self.outline.prefix_len)..self.outline.affix_len()]
    }

    #[inline(always)]
    fn stencils(self) -> &'a [Stencil] {
        self.constants[self.outline.affix_len()..].as_chunks().0
    }

    #[inline(always)]
    fn alphabet(self) -> &'static [u8; 16] {
        if self.outline.body == Body::UpperDigits { b"0123456789ABCDEF" } else { b"0123456789abcdef" }
    }

    /// The bytes that a middle takes in a record.
    #[inline]
    pub fn body_len(self) -> usize {
        match self.outline.body {
            Body::Fixed => usize::from(self.outline.longest),
            Body::Text => 0,
            _ => self.stencils().iter().map(|stencil| usize::from(stencil[CHUNK])).sum(),
        }
    }

    /// Whether bodies sort like their members. A suffix spoils that where lengths vary: `1:x` sorts after
    /// `10:x`.
    pub fn bodies_keep_order(self) -> bool {
        !self.outline.varying || self.outline.suffix_len == 0
    }

    /// What lies between the prefix and the suffix, if the member has both.
    #[inline(always)]
    pub fn middle(self, member: &[u8]) -> Option<&[u8]> {
        let mut middle = member;
        if self.outline.prefix_len > 0 {
            middle = bytes::strip_prefix(middle, self.prefix())?;
        }
        if self.outline.suffix_len > 0 {
            middle = bytes::strip_suffix(middle, self.suffix())?;
        }
        Some(middle)
    }

    /// Packs a member's digits into the start of `buffer`, unless it does not follow this pattern of digits.
    #[inline(always)]
    pub fn pack<'b>(self, member: &[u8], buffer: &'b mut DigitBuffer) -> Option<&'b [u8]> {
        let mut rest = self.middle(member)?;
        let longest = usize::from(self.outline.longest);
        let padding = longest.wrapping_sub(rest.len());
        if padding > if self.outline.varying { MAX_PADDING } else { 0 } {
            return None;
        }
        // Where it goes among the half bytes of the last chunk.
        let length_digit = ((MAX_PADDING - padding) as u64) << (60 - 4 * (longest % CHUNK));

        let (stencils, mut len) = (self.stencils(), 0);
        for (index, stencil) in stencils.iter().enumerate() {
            let chunk = Chunk::take(&mut rest);
            let mut values = simd::digit_values(&chunk.bytes);
            if self.outline.varying && index + 1 == stencils.len() {
                values |= length_digit;
            }
            let digits = without_constants(values, places(stencil)).to_be_bytes();
            // Any byte was taken for some digit. Only real digits and the right constants come back the same.
            if !chunk.is_start_of(&simd::spell(digits, places(stencil), self.alphabet())) {
                return None;
            }
            buffer[len..len + WORD].copy_from_slice(&digits);
            len += usize::from(stencil[CHUNK]);
        }
        Some(&buffer[..len])
    }

    /// Passes each chunk of a padded middle to `take`, and gives the middle's length. `packed` starts with its
    /// digits, and goes on for a word past them.
    #[inline(always)]
    fn spell_chunks(self, packed: &[u8], mut take: impl FnMut(usize, [u8; CHUNK])) -> usize {
        let longest = usize::from(self.outline.longest);
        let (mut at, mut last) = (0, ([0; WORD], 0));
        for (index, stencil) in self.stencils().iter().enumerate() {
            let digits = packed[at..at + WORD].try_into().expect("it is a word");
            take(index, simd::spell(digits, places(stencil), self.alphabet()));
            at += usize::from(stencil[CHUNK]);
            last = (digits, stencil[longest % CHUNK]);
        }
        if !self.outline.varying {
            return longest;
        }
        let (digits, length_place) = last;
        let length_digit = u64::from_be_bytes(digits) << (4 * (length_place % 16)) >> 60;
        longest - (MAX_PADDING - length_digit as usize)
    }

    /// Writes the middle whose digits start `packed`, and gives its length. It writes whole chunks.
    #[inline(always)]
    pub fn unpack(self, packed: &[u8], out: &mut [MaybeUninit<u8>]) -> usize {
        self.spell_chunks(packed, |index, chunk| {
            _ = out[index * CHUNK..][..CHUNK].write_copy_of_slice(&chunk)
        })
    }

    /// Whether the digits that start `packed` stand for `member`.
    #[inline(always)]
    pub fn digits_equal(self, packed: &[u8], member: &[u8]) -> bool {
        let Some(middle) = self.middle(member) else { return false };
        let (mut rest, mut is_equal) = (middle, true);
        let len = self.spell_chunks(
            packed,
            #[inline(always)]
            |_, spelled| is_equal &= Chunk::take(&mut rest).is_start_of(&spelled),
        );
        is_equal & (len == middle.len())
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

#[inline(always)]
fn places(stencil: &Stencil) -> &[u8; CHUNK] {
    stencil.first_chunk().expect("a stencil is longer than a chunk")
}

/// Takes the half bytes of constants out of a chunk's 16, which start at the top, and closes the gaps.
#[inline(always)]
fn without_constants(mut values: u64, places: &[u8; CHUNK]) -> u64 {
    let digits = u32::from(!simd::top_bits(places));
    // Constants after the last digit leave no gap.
    let mut gaps = !digits & ((1 << (digits | 1).ilog2()) - 1);
    while gaps != 0 {
        let last_gap = gaps.ilog2();
        let from_gap = u64::MAX >> (4 * last_gap);
        values = values & !from_gap | (values << 4) & from_gap;
        gaps ^= 1 << last_gap;
    }
    values
}

/// The stencil for a chunk, given each of its constants, or `None` for a digit.
pub(super) fn stencil(chunk: impl Iterator<Item = Option<u8>>) -> Stencil {
    let mut stencil = [CONSTANT; CHUNK + 1];
    let mut digits = 0u8;
    for (place, constant) in stencil.iter_mut().zip(chunk) {
        *place = constant.map_or(digits, |byte| CONSTANT | byte);
        digits += u8::from(constant.is_none());
    }
    stencil[CHUNK] = digits.div_ceil(2);
    stencil
}
