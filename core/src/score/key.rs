//! Scores as integers that sort like the values they stand for.
//!
//! A field becomes a *word*, and a score a *key*: its fields' words, then one for `seq` if the type has that, and then
//! words of 0. Keys come in three widths:
//!
//! ```text
//! int:             | field 1 |
//! int#seq:         | field 1 | seq     |
//! int#float#seq:   | field 1 | field 2 | seq | 0 | 0 |
//! ```

use std::cmp::Ordering;

/// The most visible fields in a score.
pub const MAX_FIELDS: usize = 4;
/// The words of a key that can hold any score.
pub const WIDE: usize = MAX_FIELDS + 1;

/// The word of 0, as a float or an integer.
pub(crate) const ZERO: u64 = 1 << 63;

/// `2^63` plus or minus the magnitude bits of a number that is not NaN.
///
/// Unlike the usual flip of all bits, this gives both zeros one word and keeps a negative number's trailing
/// zero bits, which leaves compress away.
#[inline(always)]
pub fn float_to_word(value: f64) -> u64 {
    let magnitude = value.abs().to_bits();
    if value < 0.0 { ZERO - magnitude } else { ZERO + magnitude }
}

/// The inverse of [`float_to_word`].
#[inline(always)]
pub fn word_to_float(word: u64) -> f64 {
    f64::from_bits(if word >= ZERO { word - ZERO } else { (ZERO - word) | ZERO })
}

#[inline(always)]
pub(super) fn int_to_word(value: i64) -> u64 {
    value.cast_unsigned() ^ ZERO
}

#[inline(always)]
pub(crate) fn word_to_int(word: u64) -> i64 {
    (word ^ ZERO).cast_signed()
}

/// Keys sort by their first word, then by their second, and so on.
#[derive(Clone, Copy, Debug, Eq)]
#[repr(transparent)]
pub struct ScoreKey<const N: usize>(pub [u64; N]);

/// A key with room for any score type.
pub type WideKey = ScoreKey<WIDE>;

impl<const N: usize> ScoreKey<N> {
    /// The key that sorts last.
    pub const MAX: Self = Self([u64::MAX; N]);

    /// The word of the first field.
    #[inline(always)]
    pub fn first(self) -> u64 {
        self.0[0]
    }

    /// Adds words of 0, or drops them.
    #[inline(always)]
    pub fn resize<const M: usize>(self) -> ScoreKey<M> {
        ScoreKey(std::array::from_fn(|index| if index < N { self.0[index] } else { 0 }))
    }

    /// The least key of those that share this one's first `words`.
    #[inline(always)]
    pub fn prefix(mut self, words: usize) -> Self {
        self.0[words.min(N)..].fill(0);
        self
    }

    /// The least key above all that share this one's first `words`, unless there is none.
    #[inline(always)]
    pub fn after_prefix(self, words: usize) -> Option<Self> {
        let last = self.0[..words.min(N)].iter().rposition(|&word| word < u64::MAX)?;
        let mut after = self.prefix(last + 1);
        after.0[last] += 1;
        Some(after)
    }
}

impl<const N: usize> Default for ScoreKey<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

// These are written out, since the derived forms compare arrays in memory, and slowly.
impl<const N: usize> PartialEq for ScoreKey<N> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        for index in 0..N {
            if self.0[index] != other.0[index] {
                return false;
            }
        }
        true
    }
}

impl<const N: usize> Ord for ScoreKey<N> {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        for index in 0..N - 1 {
            if self.0[index] != other.0[index] {
                return self.0[index].cmp(&other.0[index]);
            }
        }
        self.0[N - 1].cmp(&other.0[N - 1])
    }
}

impl<const N: usize> PartialOrd for ScoreKey<N> {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_sort_like_numbers_and_convert_back() {
        let positive = [5e-324, f64::MIN_POSITIVE, 0.1, 1.0, 9e15, f64::MAX, f64::INFINITY];
        let floats: Vec<f64> = positive.iter().rev().map(|s| -s).chain([0.0]).chain(positive).collect();
        let words: Vec<_> = floats.iter().map(|&float| float_to_word(float)).collect();
        assert!(words.is_sorted_by(|a, b| a < b));
        assert_eq!(words.into_iter().map(word_to_float).collect::<Vec<_>>(), floats);

        let ints = [i64::MIN, i64::MIN + 1, -1, 0, 1, i64::MAX - 1, i64::MAX];
        assert!(ints.map(int_to_word).is_sorted_by(|a, b| a < b));
        assert_eq!(ints.map(int_to_word).map(word_to_int), ints);
    }

    #[test]
    fn negative_zero_is_zero() {
        assert_eq!(word_to_float(float_to_word(-0.0)).to_bits(), 0);
    }

    #[test]
    fn the_key_after_a_prefix_carries_and_may_not_exist() {
        const MAX: u64 = u64::MAX;
        assert_eq!(ScoreKey([3, 7, 9]).after_prefix(2), Some(ScoreKey([3, 8, 0])));
        assert_eq!(ScoreKey([3, MAX, 9]).after_prefix(2), Some(ScoreKey([4, 0, 0])));
        assert_eq!(ScoreKey([MAX, MAX, 9]).after_prefix(2), None);
    }
}
