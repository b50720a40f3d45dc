//! Choosing the pattern for a leaf, from nothing but its members.
//!
//! The plain pattern is their common prefix and suffix, and always works. A pattern of digits grows from one
//! member, the *seed*. At first all of the seed is constant. Each member that does not fit then widens the
//! template, if turning constants into digits is enough for that, and else counts as *odd*:
//!
//! ```text
//! user:1042   the seed        user:1042
//! user:1977   widens it to    user:1###
//! admin       is odd
//! user:85     widens it to    user:##?? (two to four digits)
//! ```
//!
//! Digits are taken if few members are odd and the leaf comes out smaller. Failing that, text may still have a
//! prefix that all but a few odd members share.

use super::digits::{CHUNK, MAX_PADDING, MAX_TEXT, Stencil};
use super::entry::Entry;
use super::members::Format;
use super::pattern::{Body, Outline, Pattern, max_fixed};
use super::{INSIDE_MAX, MAX_SLOTS};
use crate::bytes::{common_prefix, common_suffix};
use arrayvec::ArrayVec;
use std::ops::Range;

/// Fewer members share bytes by chance, and the next one would undo what was learned from them.
const MIN_SAMPLE: usize = 8;
/// How many seeds are tried, as the first may be odd itself.
const SEEDS: usize = 3;

/// A pattern that is not in a leaf yet, and what it means for the members that it was made for.
pub(super) struct Choice<'a> {
    outline: Outline,
    stencils: ArrayVec<Stencil, { MAX_TEXT / CHUNK }>,
    prefix: &'a [u8],
    suffix: &'a [u8],
    pub format: Format,
    pub tail_bytes: usize,
}

impl<'a> Choice<'a> {
    fn new(format: Format, outline: Outline, prefix: &'a [u8], suffix: &'a [u8]) -> Self {
        let outline = Outline { prefix_len: prefix.len() as u8, suffix_len: suffix.len() as u8, ..outline };
        Self { outline, stencils: ArrayVec::new(), prefix, suffix, format, tail_bytes: 0 }
    }

    pub fn pattern(&self) -> Pattern<'_> {
        Pattern { outline: &self.outline, stencils: &self.stencils, prefix: self.prefix, suffix: self.suffix }
    }

    /// Whether a pattern of digits packs this member.
    fn takes<const N: usize>(&self, entry: &Entry<N>) -> bool {
        let middle = entry.short_member().and_then(|member| self.pattern().middle(member));
        middle.is_some_and(|middle| self.pattern().pack(middle, &mut [0; _]).is_some())
    }

    /// The bytes that the pattern and `count` members take.
    fn cost(&self, count: usize) -> usize {
        let length_byte = usize::from(self.format.has_tails());
        self.pattern().constants_len() + count * (self.pattern().body_len() + length_byte) + self.tail_bytes
    }
}

/// Whether digits could save enough, on `count` members that take this many bytes now, to be worth the time.
pub(super) fn is_worth_learning(count: usize, bytes: usize) -> bool {
    count >= 3 * MIN_SAMPLE || count >= MIN_SAMPLE && bytes >= 1024
}

/// A pattern of digits that a sample of many entries all follow. Others may not.
pub(super) fn guess<'a, const N: usize>(entries: &[Entry<'a, N>]) -> Option<Choice<'a>> {
    const SAMPLE: usize = 2 * MIN_SAMPLE;
    if entries.len() < 3 * SAMPLE {
        return None;
    }
    // The first and the last are in it, as they differ the most where members are in order.
    let sample: [Entry<N>; SAMPLE] =
        std::array::from_fn(|nth| entries[nth * (entries.len() - 1) / (SAMPLE - 1)]);
    let digits = with_digits(&sample, 0).filter(|digits| digits.format == Format::Ids)?;
    let plain = plain(&sample);
    let plain = Choice { tail_bytes: plain.tail_bytes * entries.len() / SAMPLE, ..plain };
    (digits.cost(entries.len()) < plain.cost(entries.len())).then_some(digits)
}

/// The best pattern that is found for at least one entry.
pub(super) fn choose<'a, const N: usize>(entries: &[Entry<'a, N>]) -> Choice<'a> {
    let count = entries.len();
    let plain = plain(entries);
    if !is_worth_learning(count, plain.cost(count)) {
        return Choice { outline: Outline { is_provisional: true, ..plain.outline }, ..plain };
    }
    let digits = (0..SEEDS).find_map(|attempt| with_digits(entries, attempt * count / SEEDS));
    if let Some(digits) = digits.filter(|digits| digits.cost(count) < plain.cost(count)) {
        return digits;
    }
    // Marks cost time, so they must save much, unless a long member calls for them anyway.
    let most = if plain.format.has_marks() { plain.cost(count) } else { plain.cost(count) * 3 / 4 };
    with_usual_prefix(entries, plain.prefix.len()).filter(|usual| usual.cost(count) < most).unwrap_or(plain)
}

/// The pattern of text with the prefix that saves the most, where that is well over the `common` one of all members.
fn with_usual_prefix<'a, const N: usize>(entries: &[Entry<'a, N>], common: usize) -> Option<Choice<'a>> {
    // If most members have such a prefix, then some pair of these few is likely to.
    let probe = |nth: usize| entries[nth * (entries.len() - 1) / 4].short_member().unwrap_or_default();
    let pairs = (0..5).map(|nth| (common_prefix(probe(nth), probe((nth + 2) % 5)), probe(nth)));
    let (_, seed) = pairs.max_by_key(|&(shared, _)| shared).filter(|&(shared, _)| shared > common + 2)?;

    let mut sharing_exactly = [0u8; INSIDE_MAX + 1];
    for member in entries.iter().filter_map(Entry::short_member) {
        sharing_exactly[common_prefix(seed, member)] += 1;
    }
    let (mut sharing, mut best_len, mut best_saving) = (0, 0, 0);
    for len in (1..=seed.len()).rev() {
        sharing += usize::from(sharing_exactly[len]);
        if len * sharing > best_saving {
            (best_len, best_saving) = (len, len * sharing);
        }
    }
    let tail_bytes = entries.iter().map(Entry::marked_tail_len).sum::<usize>() - best_saving;
    Some(Choice { tail_bytes, ..Choice::new(Format::MarkedText, Outline::TEXT, &seed[..best_len], &[]) })
}

fn plain<'a, const N: usize>(entries: &[Entry<'a, N>]) -> Choice<'a> {
    if entries.iter().any(|entry| entry.outside().is_some()) {
        let tail_bytes = entries.iter().map(Entry::marked_tail_len).sum();
        return Choice { tail_bytes, ..Choice::new(Format::MarkedText, Outline::TEXT, &[], &[]) };
    }

    let first = entries[0].member;
    let (mut prefix, mut suffix) = (first, if entries.len() < MIN_SAMPLE { &[] } else { first });
    let (mut shortest, mut longest, mut total) = (usize::MAX, 0, 0);
    for &Entry { member, .. } in entries {
        if !prefix.is_empty() {
            prefix = &prefix[..common_prefix(prefix, member)];
        }
        if !suffix.is_empty() {
            suffix = &suffix[suffix.len() - common_suffix(suffix, member)..];
        }
        (shortest, longest) = (shortest.min(member.len()), longest.max(member.len()));
        total += member.len();
    }
    // In the shortest member, the two may overlap.
    let suffix = &suffix[suffix.len().saturating_sub(shortest - prefix.len())..];

    let affix_len = prefix.len() + suffix.len();
    if shortest == longest && longest - affix_len <= max_fixed(N) {
        let outline = Outline { body: Body::Fixed, longest: (longest - affix_len) as u8, ..Outline::TEXT };
        return Choice::new(Format::Fixed, outline, prefix, suffix);
    }
    let tail_bytes = total - entries.len() * affix_len;
    Choice { tail_bytes, ..Choice::new(Format::Text, Outline::TEXT, prefix, suffix) }
}

/// The pattern of digits that grows from the entry at `seed`, unless too many members are odd.
fn with_digits<'a, const N: usize>(entries: &[Entry<'a, N>], seed: usize) -> Option<Choice<'a>> {
    let from_seed = || entries[seed..].iter().chain(&entries[..seed]);
    let most_odd = entries.len() / 4;
    let mut template = Template::new(entries[seed].short_member()?);
    let mut choice: Option<Choice> = None;
    let mut is_odd = [false; MAX_SLOTS];
    let (mut odd_count, mut last_widened) = (0, 0);
    for (index, entry) in from_seed().enumerate().skip(1) {
        if choice.as_ref().is_some_and(|choice| choice.takes(entry)) {
            continue;
        }
        if let Some(wider) = entry.short_member().and_then(|member| template.widened(member)) {
            (choice, last_widened) = (Some(wider.compile()), index);
            template = wider;
            continue;
        }
        is_odd[index] = true;
        odd_count += 1;
        // The second test gives up on text after a few members.
        if odd_count > most_odd || odd_count > 2 + index / 2 {
            return None;
        }
    }

    // The pattern has the last word on each member, and the earlier ones have not met it in its final form.
    let mut choice = choice?;
    odd_count = 0;
    for (index, entry) in from_seed().enumerate() {
        if index <= last_widened {
            is_odd[index] = !choice.takes(entry);
        }
        if is_odd[index] {
            odd_count += 1;
            choice.tail_bytes += entry.marked_tail_len();
            choice.format = Format::MarkedIds;
        }
    }
    (odd_count <= most_odd).then_some(choice)
}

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

/// A pattern of digits in the making.
///
/// It sees a member as a *stem* followed by the common suffix. Stems are lined up at their first byte, and in each
/// column they all have either the seed's byte or some digit.
#[derive(Clone)]
struct Template<'a> {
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
    fn new(seed: &'a [u8]) -> Self {
        let (suffix_len, is_digit) = (seed.len(), [false; _]);
        Self { seed, suffix_len, shortest: 0, longest: 0, is_digit, has_lower: false, has_upper: false }
    }

    fn is_varying(&self) -> bool {
        self.shortest < self.longest
    }

    /// The columns from the first digit on.
    fn middle(&self) -> Range<usize> {
        self.is_digit[..self.longest].iter().position(|&is_digit| is_digit).unwrap_or(self.longest)
            ..self.longest
    }

    /// The narrowest template that takes `member` too, if there is one.
    fn widened(&self, member: &[u8]) -> Option<Self> {
        // Text mostly fails at its first difference, which spares it the work below.
        let first_difference = self.seed.iter().zip(member).find(|(a, b)| a != b);
        if first_difference.is_some_and(|(&a, &b)| kind_of(a) & kind_of(b) & NO_DIGIT != 0) {
            return None;
        }
        let suffix_len = self.suffix_len.min(common_suffix(self.seed, member));
        let (seed_stem, stem) =
            (&self.seed[..self.seed.len() - suffix_len], &member[..member.len() - suffix_len]);
        let differ_in_text = |(a, b): (&[u8], &[u8])| {
            let kinds = a.iter().zip(b).map(|(&a, &b)| (kind_of(a) | kind_of(b)) * u8::from(a != b));
            kinds.fold(0, |all, kind| all | kind) & NO_DIGIT != 0
        };
        if seed_stem.chunks(CHUNK).zip(stem.chunks(CHUNK)).any(differ_in_text) {
            return None;
        }
        // What the suffix loses goes to the end of each earlier stem.
        let gained = self.suffix_len - suffix_len;
        let mut wider = Self {
            suffix_len,
            shortest: stem.len().min(self.shortest + gained),
            longest: stem.len().max(self.longest + gained),
            ..self.clone()
        };

        // A column needs digits for one of three reasons. The gained bytes land in different columns:
        if self.is_varying() {
            wider.is_digit[self.shortest..self.longest + gained].fill(true);
        }
        // Some stems end before it:
        wider.is_digit[wider.shortest..wider.longest].fill(true);
        // Or this member differs from the seed there.
        for (column, (seed_byte, byte)) in seed_stem.iter().zip(stem).enumerate() {
            wider.is_digit[column] |= seed_byte != byte;
        }

        // Whatever an earlier stem has in a new column of digits, the seed has in one too.
        wider.admit_digits(stem)?;
        wider.admit_digits(seed_stem)?;
        wider.can_be_stored().then_some(wider)
    }

    /// Notes the case of a stem's digits. Fails if it has something else in a column of digits.
    fn admit_digits(&mut self, stem: &[u8]) -> Option<()> {
        let in_digit_columns =
            stem.iter().zip(&self.is_digit).map(|(&byte, &is_digit)| kind_of(byte) * u8::from(is_digit));
        let kinds = in_digit_columns.fold(0, |all, kind| all | kind);
        self.has_lower |= kinds & LOWER != 0;
        self.has_upper |= kinds & UPPER != 0;
        (kinds & NO_DIGIT == 0).then_some(())
    }

    fn can_be_stored(&self) -> bool {
        let constants_are_ascii =
            || self.middle().all(|column| self.constant(column).is_none_or(|c| c.is_ascii()));
        !(self.has_lower && self.has_upper)
            && self.longest - self.shortest <= MAX_PADDING
            && self.middle().len() + usize::from(self.is_varying()) <= MAX_TEXT
            && constants_are_ascii()
    }

    /// `None` for a column of digits.
    fn constant(&self, column: usize) -> Option<u8> {
        (!self.is_digit[column]).then(|| self.seed[column])
    }

    fn compile(&self) -> Choice<'a> {
        let (mut columns, mut suffix) = (self.middle(), &self.seed[self.seed.len() - self.suffix_len..]);
        let varying = self.is_varying();
        let stencil_count = (columns.len() + usize::from(varying)).div_ceil(CHUNK);

        // A constant in a stencil costs no time, so a prefix or a suffix moves in where there is room for all of it.
        let mut room = stencil_count * CHUNK - columns.len() - usize::from(varying);
        if columns.start <= room && self.seed[..columns.start].is_ascii() {
            room -= std::mem::take(&mut columns.start);
        }
        if !varying && suffix.len() <= room && suffix.is_ascii() {
            columns.end += std::mem::take(&mut suffix).len();
        }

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
        choice.stencils.extend((0..stencil_count).map(|_| Stencil::new(places.by_ref().take(CHUNK))));
        choice
    }
}
