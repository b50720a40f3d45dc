//! A pattern of digits in the making.
//!
//! A template sees a member as a *stem* followed by the suffix that all members share. Stems are lined up at their
//! first byte, and in each column they all have either the seed's byte or some digit. A member that the template does
//! not take yet differs from it in one or more of these ways:
//!
//! | The member | Template | Member | Result |
//! |---|---|---|---|
//! | 1. has another digit where the template has a constant one | `id:1#` | `id:25` | `id:##` |
//! | 2. has a stem of another length | `id:##` | `id:123` | `id:##?` |
//! | 3. ends in only a part of the suffix, whose rest joins the stems | `id:#?7` | `id:48` | `id:##?` |
//! | 4. differs in a byte that is no digit | `id:##` | `id-12` | none |
//! | 5. needs more than a stencil can store, such as digits of both cases | `id:##`, from `id:ab` | `id:AB` | none |
//!
//! Here `#` is a digit, and `?` a digit that may be missing. In the last two cases the member is odd.

use super::Choice;
use crate::bytes::common_suffix;
use crate::encoding::leaf::INSIDE_MAX;
use crate::encoding::leaf::digits::{CHUNK, MAX_PADDING, MAX_TEXT, Stencil};
use crate::encoding::leaf::members::Format;
use crate::encoding::leaf::pattern::{Body, Outline};
use std::ops::Range;

/// The kinds of byte besides a decimal digit. They are bits, so that those of many bytes are gathered without a branch.
const LOWER: u8 = 1;
const UPPER: u8 = 2;
const NO_DIGIT: u8 = 4;

#[inline(always)]
fn kind_of(byte: u8) -> u8 {
    let (is_lower, is_upper) = (byte.wrapping_sub(b'a') < 6, byte.wrapping_sub(b'A') < 6);
    let is_digit = is_lower | is_upper | byte.is_ascii_digit();
    u8::from(is_lower) * LOWER + u8::from(is_upper) * UPPER + u8::from(!is_digit) * NO_DIGIT
}

/// Whether neither has a digit at the first place where the two differ.
#[inline(always)]
fn first_difference_is_text(a: &[u8], b: &[u8]) -> bool {
    let first_difference = a.iter().zip(b).find(|(a, b)| a != b);
    first_difference.is_some_and(|(&a, &b)| kind_of(a) & kind_of(b) & NO_DIGIT != 0)
}

/// Whether the two differ in some column in which they do not both have a digit.
#[inline(always)]
fn any_difference_is_text(a: &[u8], b: &[u8]) -> bool {
    // A chunk has no branch, so the compiler can use vectors for it.
    a.chunks(CHUNK).zip(b.chunks(CHUNK)).any(|(a, b)| {
        let kinds = a.iter().zip(b).map(|(&a, &b)| (kind_of(a) | kind_of(b)) * u8::from(a != b));
        kinds.fold(0, |all, kind| all | kind) & NO_DIGIT != 0
    })
}

#[derive(Clone)]
pub(super) struct Template<'a> {
    seed: &'a [u8],
    suffix_len: usize,
    /// The lengths of the shortest and the longest stem.
    shortest: usize,
    longest: usize,
    is_digit: [bool; INSIDE_MAX],
    has_lower: bool,
    has_upper: bool,
}

impl<'a> Template<'a> {
    /// The template that takes just the seed, which is all suffix.
    pub fn new(seed: &'a [u8]) -> Self {
        let (suffix_len, is_digit) = (seed.len(), [false; _]);
        Self { seed, suffix_len, shortest: 0, longest: 0, is_digit, has_lower: false, has_upper: false }
    }

    fn is_varying(&self) -> bool {
        self.shortest < self.longest
    }

    /// The columns from the first digit on.
    fn middle(&self) -> Range<usize> {
        let first_digit = self.is_digit[..self.longest].iter().position(|&is_digit| is_digit);
        first_digit.unwrap_or(self.longest)..self.longest
    }

    /// `None` for a column of digits.
    fn constant(&self, column: usize) -> Option<u8> {
        (!self.is_digit[column]).then(|| self.seed[column])
    }
}

/// Widening.
impl Template<'_> {
    /// The narrowest template that takes `member` too, if there is one.
    pub fn widened(&self, member: &[u8]) -> Option<Self> {
        // Case 4. Text mostly fails at its first difference, which spares it all other work.
        if first_difference_is_text(self.seed, member) {
            return None;
        }
        let suffix_len = self.suffix_len.min(common_suffix(self.seed, member));
        let seed_stem = &self.seed[..self.seed.len() - suffix_len];
        let stem = &member[..member.len() - suffix_len];
        if any_difference_is_text(seed_stem, stem) {
            return None;
        }

        let mut wider = self.clone();
        wider.shorten_suffix(suffix_len);
        wider.allow_length(stem.len());
        wider.allow_differences(seed_stem, stem);

        // Whatever an earlier stem has in a new column of digits, the seed has in one too. So these two speak for all.
        wider.check_digits(stem)?;
        wider.check_digits(seed_stem)?;
        wider.can_be_stored().then_some(wider)
    }

    /// Case 3. What the suffix loses goes to the end of each earlier stem. If those vary in length, the bytes land in
    /// different columns, so they cannot be constants.
    fn shorten_suffix(&mut self, suffix_len: usize) {
        let gained = self.suffix_len - suffix_len;
        if self.is_varying() {
            self.is_digit[self.shortest..self.longest + gained].fill(true);
        }
        self.suffix_len = suffix_len;
        self.shortest += gained;
        self.longest += gained;
    }

    /// Case 2. A column that only some stems reach is padded in the others, which takes a digit.
    fn allow_length(&mut self, stem_len: usize) {
        self.shortest = self.shortest.min(stem_len);
        self.longest = self.longest.max(stem_len);
        self.is_digit[self.shortest..self.longest].fill(true);
    }

    /// Case 1. A column in which a stem differs from the seed's is no longer constant.
    fn allow_differences(&mut self, seed_stem: &[u8], stem: &[u8]) {
        for (column, (seed_byte, byte)) in seed_stem.iter().zip(stem).enumerate() {
            self.is_digit[column] |= seed_byte != byte;
        }
    }

    /// Case 4 again: fails if a stem has something else in a column of digits. Notes whether they are upper or lower case.
    fn check_digits(&mut self, stem: &[u8]) -> Option<()> {
        let in_digit_columns =
            stem.iter().zip(&self.is_digit).map(|(&byte, &is_digit)| kind_of(byte) * u8::from(is_digit));
        let kinds = in_digit_columns.fold(0, |all, kind| all | kind);
        self.has_lower |= kinds & LOWER != 0;
        self.has_upper |= kinds & UPPER != 0;
        (kinds & NO_DIGIT == 0).then_some(())
    }

    /// Case 5. A pattern also needs a digit, or it would have no stencil. Only a corrupt dump, which repeats the seed,
    /// leads to one without.
    fn can_be_stored(&self) -> bool {
        let constants_are_ascii =
            || self.middle().all(|column| self.constant(column).is_none_or(|c| c.is_ascii()));
        let has_digit = !self.middle().is_empty();
        has_digit
            && !(self.has_lower && self.has_upper)
            && self.longest - self.shortest <= MAX_PADDING
            && self.middle().len() + usize::from(self.is_varying()) <= MAX_TEXT
            && constants_are_ascii()
    }
}

/// Making the pattern.
impl<'a> Template<'a> {
    pub fn compile(&self) -> Choice<'a> {
        let (middle, varying) = (self.middle(), self.is_varying());
        // Where lengths vary, one more digit holds the length.
        let places_used = middle.len() + usize::from(varying);
        let stencil_count = places_used.div_ceil(CHUNK);
        let (columns, suffix) = self.absorb_affixes(middle, stencil_count * CHUNK - places_used);

        let outline = Outline {
            body: if self.has_upper { Body::UpperDigits } else { Body::LowerDigits },
            longest: columns.len() as u8,
            varying,
            stencil_count: stencil_count as u8,
            ..Outline::TEXT
        };
        let mut choice = Choice::new(Format::Ids, outline, &self.seed[..columns.start], suffix);
        let length_digit = varying.then_some(None);
        let mut places = columns.map(|column| self.constant(column)).chain(length_digit);
        for _ in 0..stencil_count {
            choice.stencils.push(Stencil::new(&choice.stencils, places.by_ref().take(CHUNK)));
        }
        choice
    }

    /// A constant in a stencil costs no time, so the prefix and the suffix each move in if the `spare` places hold
    /// all of it. Gives the columns that the stencils then cover, and the suffix that is left.
    fn absorb_affixes(&self, mut columns: Range<usize>, mut spare: usize) -> (Range<usize>, &'a [u8]) {
        let prefix = &self.seed[..columns.start];
        if prefix.len() <= spare && prefix.is_ascii() {
            spare -= prefix.len();
            columns.start = 0;
        }
        let suffix = &self.seed[self.seed.len() - self.suffix_len..];
        if !self.is_varying() && suffix.len() <= spare && suffix.is_ascii() {
            return (columns.start..columns.end + suffix.len(), &[]);
        }
        (columns, suffix)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The template of `members`, drawn as in the table at the top of this file.
    fn drawn(members: &[&str]) -> Option<String> {
        let mut template = Template::new(members[0].as_bytes());
        for member in &members[1..] {
            template = template.widened(member.as_bytes())?;
        }
        let stem = (0..template.longest).map(|column| match template.constant(column) {
            Some(byte) => char::from(byte),
            None if column < template.shortest => '#',
            None => '?',
        });
        let suffix = &members[0][members[0].len() - template.suffix_len..];
        Some(stem.chain(suffix.chars()).collect())
    }

    #[test]
    fn a_template_widens_as_its_cases_say() {
        let cases: [(&[&str], &str, &str, Option<&str>); 5] = [
            (&["id:10", "id:11"], "id:1#", "id:25", Some("id:##")),
            (&["id:10", "id:25"], "id:##", "id:123", Some("id:##?")),
            (&["id:17", "id:237"], "id:#?7", "id:48", Some("id:##?")),
            (&["id:10", "id:25"], "id:##", "id-12", None),
            (&["id:ab", "id:25"], "id:##", "id:AB", None),
        ];
        for (members, before, member, after) in cases {
            assert_eq!(drawn(members).as_deref(), Some(before));
            assert_eq!(drawn(&[members, &[member]].concat()).as_deref(), after, "{member}");
        }
        assert_eq!(drawn(&["id:10", "id:10"]), None);
    }
}
