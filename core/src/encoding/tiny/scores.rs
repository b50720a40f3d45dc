//! Scores as short signed offsets.
//!
//! A score's word first becomes a *number*. Most scores are counts, times or prices, which are whole once they are
//! multiplied by 1, 10, 100 or 1,000. Such a *scale* is used only if each score comes back from it to the last bit.
//! Otherwise the number is the word itself, which for an `int` score is that integer.
//!
//! A number is stored as its distance from the set's *base*, which is 0 unless the block has one.
//!
//! | Scores | Scale | Base | Bytes for each |
//! |---|---|---|---|
//! | 3, 17, 99 | 1 | | 1 |
//! | 4.5, 19.99 | 100 | | 2 |
//! | One time in milliseconds | 1 | | 6 |
//! | Several within an hour | 1 | Their midpoint | 3 |
//! | π | | | 8 |

use super::HEAD_LEN;
use super::numbers::{Column, width_of};
use crate::score::{ZERO, float_to_word, word_to_float, word_to_int};

const FACTORS: [f64; 4] = [1.0, 10.0, 100.0, 1000.0];

/// An index into [`FACTORS`], or [`Scale::NONE`].
#[derive(Clone, Copy, PartialEq, Eq)]
struct Scale(u8);

impl Scale {
    const WHOLE: Self = Self(0);
    const NONE: Self = Self(FACTORS.len() as u8);

    #[inline(always)]
    fn word(self, number: i64) -> u64 {
        if self == Self::WHOLE {
            return float_to_word(number as f64);
        }
        match FACTORS.get(usize::from(self.0)) {
            Some(factor) => float_to_word(number as f64 / factor),
            None => number.cast_unsigned() ^ ZERO,
        }
    }

    /// `None` unless the number stands for exactly this word. A higher word has a higher number.
    #[inline(always)]
    fn number(self, word: u64) -> Option<i64> {
        let score = word_to_float(word);
        let number = match FACTORS.get(usize::from(self.0)) {
            _ if self == Self::WHOLE => score as i64,
            Some(factor) => (score * factor + 0.5f64.copysign(score)) as i64,
            None => word_to_int(word),
        };
        (self.word(number) == word).then_some(number)
    }

    /// Replaces each word with its number, unless some word has none. Says whether it did.
    #[inline(always)]
    fn convert_all(self, words: &mut [u64]) -> bool {
        for at in 0..words.len() {
            let Some(number) = self.number(words[at]) else {
                words[..at].iter_mut().for_each(|number| *number = self.word(number.cast_signed()));
                return false;
            };
            words[at] = number.cast_unsigned();
        }
        true
    }

    /// Converts words that are not all whole, with the first scale that fits.
    #[inline(never)]
    fn convert_fractions(words: &mut [u64]) -> Self {
        (1..=Self::NONE.0).map(Self).find(|scale| scale.convert_all(words)).expect("the last fits all")
    }
}

/// The width of an offset in the low four bits, the scale in the next three, and whether there is a base in the last.
#[derive(Clone, Copy)]
pub(super) struct ScoreFormat(u8);

impl ScoreFormat {
    fn new(scale: Scale, width: usize, has_base: bool) -> Self {
        Self(width as u8 | scale.0 << 4 | u8::from(has_base) << 7)
    }

    #[inline(always)]
    pub fn width(self) -> usize {
        usize::from(self.0 & 15)
    }

    #[inline(always)]
    fn scale(self) -> Scale {
        Scale(self.0 >> 4 & 7)
    }

    #[inline(always)]
    pub fn base_width(self) -> usize {
        usize::from(self.0 >> 7) * size_of::<i64>()
    }

    #[inline(always)]
    fn base_cell(self) -> Column {
        Column { at: HEAD_LEN, width: self.base_width() }
    }
}

/// Converts between the words and the offsets of one block.
#[derive(Clone, Copy)]
pub(super) struct Scores {
    pub format: ScoreFormat,
    base: i64,
}

impl Scores {
    /// The shortest form for these words, of which there is at least one, in ascending order. It turns each into its
    /// number, from which [`offset_of_number`](Self::offset_of_number) gives what is stored.
    #[inline(always)]
    pub fn choose(words: &mut [u64]) -> Self {
        /// A set with two members is likely to get more, and those would be shorter with a base.
        const EXPECTED_LEN: usize = 4;

        let scale =
            if Scale::WHOLE.convert_all(words) { Scale::WHOLE } else { Scale::convert_fractions(words) };
        let (lowest, highest) = (words[0].cast_signed(), words[words.len() - 1].cast_signed());
        let plain_width = width_of(lowest).max(width_of(highest));

        // The offsets reach half as far again as they must, so that rising scores do not outgrow them at once.
        let reach = (highest.abs_diff(lowest) / 4 + u64::from(highest != lowest)) * 3;
        let based_width = width_of(i64::try_from(reach).unwrap_or(i64::MAX));
        let saved = plain_width.saturating_sub(based_width) * words.len().max(EXPECTED_LEN);
        if words.len() > 1 && saved >= size_of::<i64>() {
            Self { format: ScoreFormat::new(scale, based_width, true), base: lowest.midpoint(highest) }
        } else {
            Self { format: ScoreFormat::new(scale, plain_width, false), base: 0 }
        }
    }

    #[inline(always)]
    pub fn of(format: ScoreFormat, block: &[u8]) -> Self {
        Self { format, base: format.base_cell().read(block, 0) }
    }

    #[inline(always)]
    pub fn write_base(self, block: &mut [u8]) {
        self.format.base_cell().write(block, 0, self.base);
    }

    #[inline(always)]
    pub fn word(self, offset: i64) -> u64 {
        self.format.scale().word(self.base.wrapping_add(offset))
    }

    #[inline(always)]
    pub fn offset_of_number(self, number: u64) -> i64 {
        number.cast_signed().wrapping_sub(self.base)
    }

    /// `None` if the word does not fit the format.
    #[inline(always)]
    pub fn offset(self, word: u64) -> Option<i64> {
        let offset = self.format.scale().number(word)?.checked_sub(self.base)?;
        (width_of(offset) <= self.format.width()).then_some(offset)
    }
}
