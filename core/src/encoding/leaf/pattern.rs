//! What the members of one leaf have in common.
//!
//! A member is the pattern's prefix, a *middle* of its own, and the pattern's suffix. The [`Body`] says how the
//! middle is stored: as it is, or as the [digits](super::digits) that a stencil leaves of it.
//!
//! ```text
//! member:   https://example.org/9f3a-07c1.json
//! pattern:  https://example.org/####-####.json
//! body:                         9f 3a 07 c1
//! ```

use super::WORD;
use super::digits::{DigitBuffer, Digits, Stencil};
use crate::bytes;
use crate::simd::{self, Shuffles};

/// The longest fixed middle: with a key of so many words, a record's size must fit a byte.
pub(super) const fn max_fixed(key_words: usize) -> usize {
    u8::MAX as usize - key_words * WORD
}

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
    /// The length of the longest middle. Text has no such limit.
    pub longest: u8,
    pub prefix_len: u8,
    pub suffix_len: u8,
    /// Whether a middle of digits may be shorter.
    pub varying: bool,
    pub body: Body,
    pub stencil_count: u8,
    /// Whether there were too few members to look for digits.
    pub is_provisional: bool,
}

impl Outline {
    /// For members that have nothing in common.
    pub const TEXT: Self = Self {
        prefix_len: 0,
        suffix_len: 0,
        body: Body::Text,
        longest: 0,
        varying: false,
        stencil_count: 0,
        is_provisional: false,
    };

    #[inline(always)]
    pub fn has_digits(&self) -> bool {
        matches!(self.body, Body::LowerDigits | Body::UpperDigits)
    }

    /// Whether every middle has this length, and is a whole member. The four fields lie side by side, so this is one
    /// comparison.
    #[inline(always)]
    pub fn has_only_length(&self, len: u8) -> bool {
        u32::from_le_bytes([self.longest, self.prefix_len, self.suffix_len, self.varying.into()])
            == len.into()
    }

    #[inline(always)]
    pub fn affix_len(&self) -> usize {
        usize::from(self.prefix_len) + usize::from(self.suffix_len)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Pattern<'a> {
    pub outline: &'a Outline,
    pub stencils: &'a [Stencil],
    pub prefix: &'a [u8],
    pub suffix: &'a [u8],
}

impl<'a> Pattern<'a> {
    /// The bytes that a leaf keeps, in its order.
    pub fn constants(self) -> [&'a [u8]; 3] {
        [Stencil::as_bytes(self.stencils), self.prefix, self.suffix]
    }

    pub fn constants_len(self) -> usize {
        size_of_val(self.stencils) + self.outline.affix_len()
    }

    /// The bytes that a middle takes in a record.
    #[inline]
    pub fn body_len(self) -> usize {
        match self.outline.body {
            Body::Fixed => usize::from(self.outline.longest),
            _ => Stencil::packed_len(self.stencils),
        }
    }

    /// What lies between the prefix and the suffix, if the member has both.
    #[inline(always)]
    pub fn middle(self, member: &[u8]) -> Option<&[u8]> {
        let mut middle = member;
        if !self.prefix.is_empty() {
            middle = bytes::strip_prefix(middle, self.prefix)?;
        }
        if !self.suffix.is_empty() {
            middle = bytes::strip_suffix(middle, self.suffix)?;
        }
        Some(middle)
    }

    /// For a pattern that has digits.
    #[inline(always)]
    pub fn digits(self, shuffles: Shuffles) -> Digits<'a> {
        let Outline { body, longest, varying, .. } = *self.outline;
        static ALPHABETS: [[u8; 16]; 2] = [*b"0123456789abcdef", *b"0123456789ABCDEF"];
        const { assert!(Body::LowerDigits as usize == 2 && Body::UpperDigits as usize == 3) };
        let alphabet = &ALPHABETS[body as usize % 2];
        Digits { stencils: self.stencils, alphabet, longest: longest.into(), varying, shuffles }
    }

    /// Packs a middle's digits into `buffer`, unless it does not follow this pattern of digits.
    #[inline(never)]
    pub fn pack<'b>(&self, middle: &[u8], buffer: &'b mut DigitBuffer) -> Option<&'b [u8]> {
        simd::with_shuffles(
            #[inline(always)]
            move |shuffles| self.digits(shuffles).pack(middle, buffer),
        )
    }
}
