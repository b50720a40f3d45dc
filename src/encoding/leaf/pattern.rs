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

use super::{INSIDE_MAX, WORD};
use crate::bytes;
use crate::simd::{self, CONSTANT};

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

/// Room for a member that is being put together. Digits are written a whole chunk at a time.
pub(super) type MemberBuffer = [u8; INSIDE_MAX + CHUNK + 6];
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

    #[inline(always)]
    pub fn stencil_count(self) -> usize {
        let padded_len = usize::from(self.longest) + usize::from(self.varying);
        if self.has_digits() { padded_len.div_ceil(CHUNK) } else { 0 }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Pattern<'a> {
    outline: Outline,
    /// Starts with the prefix, the suffix and the stencils.
    bytes: &'a [u8],
}

impl<'a> Pattern<'a> {
    #[inline(always)]
    pub fn new(outline: Outline, bytes: &'a [u8]) -> Self {
        Self { outline, bytes }
    }

    #[inline(always)]
    pub fn outline(self) -> Outline {
        self.outline
    }

    /// The prefix, the suffix and the stencils, as a leaf stores them.
    #[inline]
    pub fn constants(self) -> &'a [u8] {
        &self.bytes[..self.outline.affix_len() + self.outline.stencil_count() * size_of::<Stencil>()]
    }

    #[inline(always)]
    pub fn prefix(self) -> &'a [u8] {
        &self.bytes[..usize::from(self.outline.prefix_len)]
    }

    #[inline(always)]
    pub fn suffix(self) -> &'a [u8] {
        &self.bytes[usize::from(self.outline.prefix_len)..self.outline.affix_len()]
    }

    #[inline(always)]
    fn stencils(self) -> &'a [Stencil] {
        &self.bytes[self.outline.affix_len()..].as_chunks().0[..self.outline.stencil_count()]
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

    /// Whether packed digits sort like their members. A suffix spoils that where lengths vary: `1:x` sorts after
    /// `10:x`.
    pub fn digits_keep_order(self) -> bool {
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
    #[inline]
    pub fn pack<'b>(self, member: &[u8], buffer: &'b mut DigitBuffer) -> Option<&'b [u8]> {
        let middle = self.middle(member)?;
        let longest = usize::from(self.outline.longest);
        let padding = longest.checked_sub(middle.len())?;
        let mut padded = [b'0'; MAX_DIGITS];
        bytes::copy(&mut padded, middle);
        if self.outline.varying {
            padded[longest] = self.alphabet()[MAX_PADDING.checked_sub(padding)?];
        } else if padding > 0 {
            return None;
        }

        let mut len = 0;
        for (chunk, stencil) in padded.as_chunks().0.iter().zip(self.stencils()) {
            let digits = without_constants(simd::digit_values(chunk), places(stencil)).to_be_bytes();
            // Any byte was taken for some digit. Only real digits and the right constants come back the same.
            if simd::spell(&digits, places(stencil), self.alphabet()) != *chunk {
                return None;
            }
            buffer[len..len + WORD].copy_from_slice(&digits);
            len += usize::from(stencil[CHUNK]);
        }
        Some(&buffer[..len])
    }

    /// Spells out the middle whose digits start `packed`, and gives its length. `packed` must go on for a word
    /// past the digits, and `out` for a chunk past the longest middle.
    #[inline(always)]
    pub fn unpack(self, packed: &[u8], out: &mut [u8]) -> usize {
        let mut at = 0;
        for (stencil, chunk) in self.stencils().iter().zip(out.as_chunks_mut().0) {
            let digits = packed[at..].first_chunk().expect("a word follows the digits");
            *chunk = simd::spell(digits, places(stencil), self.alphabet());
            at += usize::from(stencil[CHUNK]);
        }
        let longest = usize::from(self.outline.longest);
        if self.outline.varying { longest - (MAX_PADDING - digit_value(out[longest])) } else { longest }
    }

    /// Whether the digits that start `packed` stand for `member`.
    #[inline(always)]
    pub fn digits_equal(self, packed: &[u8], member: &[u8]) -> bool {
        let Some(middle) = self.middle(member) else { return false };
        let mut spelled = [0; MAX_DIGITS];
        let len = self.unpack(packed, &mut spelled);
        bytes::equal(&spelled[..len], middle)
    }
}

#[inline(always)]
fn places(stencil: &Stencil) -> &[u8; CHUNK] {
    stencil.first_chunk().expect("a stencil is longer than a chunk")
}

/// Letters of either case have bit 6 set, and count from 1.
#[inline(always)]
fn digit_value(digit: u8) -> usize {
    usize::from((digit & 15) + 9 * (digit >> 6))
}

/// Takes the half bytes of constants out of a chunk's 16, which start at the top, and closes the gaps.
#[inline(always)]
fn without_constants(mut values: u64, places: &[u8; CHUNK]) -> u64 {
    // Reversed, so that bit `n` stands for half byte `n` of `values`.
    let constants = simd::top_bits(places).reverse_bits();
    // Constants after the last digit leave no gap.
    let mut gaps = constants & constants.wrapping_add(1);
    while gaps != 0 {
        let before_gap = u64::MAX << 4 << (4 * gaps.trailing_zeros());
        values = values & before_gap | (values << 4) & !before_gap;
        gaps &= gaps - 1;
    }
    values
}

/// The stencil for a chunk, given each of its constants, or `None` for a digit.
pub(super) fn stencil(chunk: impl Iterator<Item = Option<u8>>) -> Stencil {
    // Past its end, a middle is padded.
    let mut stencil = [CONSTANT | b'0'; CHUNK + 1];
    let mut digits = 0u8;
    for (place, constant) in stencil.iter_mut().zip(chunk) {
        *place = constant.map_or(digits, |byte| CONSTANT | byte);
        digits += u8::from(constant.is_none());
    }
    stencil[CHUNK] = digits.div_ceil(2);
    stencil
}
