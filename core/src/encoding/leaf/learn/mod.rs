//! Choosing the format and the pattern for a leaf, from nothing but its members.
//!
//! The *plain* pattern is their common prefix and suffix, and always works. The first of these cases that holds is taken:
//!
//! 1. The members are too few to learn from: the plain pattern, until the leaf has grown.
//! 2. They are [`ids`], with few odd ones, and packing their digits makes the leaf smaller.
//! 3. They are [`text`] of which all but a few share a longer prefix, and that saves enough.
//! 4. Otherwise the plain pattern stays.

mod ids;
mod template;
mod text;

use super::digits::{CHUNK, MAX_TEXT, Stencil};
use super::entry::Entry;
use super::members::Format;
use super::pattern::{Outline, Pattern};
use arrayvec::ArrayVec;
use ids::with_digits;
use text::{plain, with_usual_prefix};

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

    /// The bytes that the pattern and `count` members take.
    pub fn cost(&self, count: usize) -> usize {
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

/// For entries that are the codes of a dictionary, from which nothing is learned.
pub(super) fn compressed<const N: usize>(entries: &[Entry<N>]) -> Choice<'static> {
    let (format, tail_bytes) = if entries.iter().any(|entry| entry.outside().is_some()) {
        (Format::MarkedCompressed, entries.iter().map(Entry::marked_tail_len).sum())
    } else {
        (Format::Compressed, entries.iter().map(|entry| entry.member.len()).sum())
    };
    Choice { tail_bytes, ..Choice::new(format, Outline::TEXT, &[], &[]) }
}
