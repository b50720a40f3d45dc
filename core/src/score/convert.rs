//! Between values and keys. A descending field's word is inverted, so keys sort in the set's order.
//!
//! A key must have room for all the words of its type.

use super::key::{MAX_FIELDS, ScoreKey, WideKey, float_to_word, int_to_word, word_to_float, word_to_int};
use super::score_type::{ScoreType, Seq};
use super::value::{Field, Score, ScoreValue};
use crate::error::{Error, Result};

impl ScoreType {
    /// Whether `S` carries scores of this type.
    pub(crate) fn fits<S: ScoreValue>(self) -> bool {
        S::KINDS.is_none_or(|kinds| kinds == self.kinds())
    }

    #[inline(always)]
    fn in_order(self, index: usize, word: u64) -> u64 {
        if self.is_descending(index) { !word } else { word }
    }

    /// The fields that a key of `N` words has, with bounds that the compiler knows.
    #[inline(always)]
    fn indices<const N: usize>(self) -> std::ops::Range<usize> {
        0..self.fields().clamp(1, N.min(MAX_FIELDS))
    }

    #[inline(always)]
    pub(crate) fn word(self, index: usize, field: Field) -> Result<u64> {
        let word = match (field, self.is_int(index)) {
            (Field::Float(value), _) if value.is_nan() && self.fields() == 1 => {
                return Err(Error::NotANumber);
            }
            (Field::Float(value), _) if value.is_nan() => {
                return Err(Error::NanInField { field: index as u8 + 1 });
            }
            (Field::Float(value), false) => float_to_word(value),
            (Field::Int(value), true) => int_to_word(value),
            _ => return Err(Error::WrongScoreType),
        };
        Ok(self.in_order(index, word))
    }

    #[inline(always)]
    pub(crate) fn field<const N: usize>(self, key: ScoreKey<N>, index: usize) -> Field {
        let word = self.in_order(index, key.0[index]);
        if self.is_int(index) { Field::Int(word_to_int(word)) } else { Field::Float(word_to_float(word)) }
    }

    /// A whole score's key, with a `seq` of 0.
    #[inline(always)]
    pub(crate) fn key<const N: usize>(self, score: impl Into<Score>) -> Result<ScoreKey<N>> {
        let (score, mut key) = (score.into(), ScoreKey::default());
        if score.kinds() != self.kinds() {
            return Err(Error::WrongScoreType);
        }
        // The score's own kinds are often known at compile time.
        for index in score.kinds().indices::<N>() {
            key.0[index] = self.word(index, score.field(index))?;
        }
        Ok(key)
    }

    /// The type must [fit](Self::fits) `S`.
    #[inline(always)]
    pub(crate) fn score<S: ScoreValue, const N: usize>(self, key: ScoreKey<N>) -> S {
        // `S` mostly says at compile time what the fields are.
        let kinds = S::KINDS.unwrap_or(self.kinds());
        let bits_of = |index: usize| {
            let word = self.in_order(index, key.0[index]);
            if kinds.is_int(index) {
                word_to_int(word).cast_unsigned()
            } else {
                word_to_float(word).to_bits()
            }
        };
        let is_field = |index: usize| index == 0 || index < N && index < kinds.fields();
        let bits = std::array::from_fn(|index| if is_field(index) { bits_of(index) } else { 0 });
        S::from_score(Score::from_bits(bits, kinds))
    }

    /// Adds field by field. The result has the increment's `seq`.
    #[inline(always)]
    pub(crate) fn sum<const N: usize>(self, old: ScoreKey<N>, increment: ScoreKey<N>) -> Result<ScoreKey<N>> {
        let mut sum = increment;
        for index in self.indices::<N>() {
            let field = match (self.field(old, index), self.field(increment, index)) {
                (Field::Int(a), Field::Int(b)) => {
                    Field::Int(a.checked_add(b).ok_or(Error::Overflow { field: index as u8 + 1 })?)
                }
                (Field::Float(a), Field::Float(b)) => Field::Float(a + b),
                _ => unreachable!("a field has one kind"),
            };
            sum.0[index] = self.word(index, field)?;
        }
        Ok(sum)
    }

    /// The least key of the scores that start with `bound`, or with `is_after` the least above those. `None` is past
    /// every key.
    #[inline]
    pub(crate) fn edge(self, bound: Score, is_after: bool) -> Result<Option<WideKey>> {
        let (mut key, given) = (WideKey::default(), bound.fields().len());
        if given > self.fields() {
            return Err(Error::WrongScoreType);
        }
        for (index, field) in bound.fields().enumerate() {
            // No integer equals an infinity, so that decides the side by itself.
            if let (Field::Float(value), true) = (field, self.is_int(index))
                && value.is_infinite()
            {
                let is_last = (value > 0.0) != self.is_descending(index);
                return Ok(if is_last { key.after_prefix(index) } else { Some(key) });
            }
            key.0[index] = self.word(index, field)?;
        }
        Ok(if is_after { key.after_prefix(given) } else { Some(key) })
    }

    /// Which word of a key is its `seq`, if it has one.
    #[inline(always)]
    pub(crate) fn seq_index<const N: usize>(self) -> Option<usize> {
        (N > 1 && self.has_seq()).then(|| self.fields().clamp(1, N - 1))
    }

    /// A key without a `seq` stays as it is.
    #[inline(always)]
    pub(crate) fn with_seq<const N: usize>(self, mut key: ScoreKey<N>, seq: u64) -> ScoreKey<N> {
        if let Some(index) = self.seq_index::<N>() {
            key.0[index] = seq;
        }
        key
    }

    /// The key as far as users see it.
    #[inline(always)]
    pub(crate) fn without_seq<const N: usize>(self, key: ScoreKey<N>) -> ScoreKey<N> {
        self.with_seq(key, 0)
    }

    /// The `seq` word for the write that comes after so many others.
    #[inline(always)]
    pub(crate) fn seq_word(self, arrival: u64) -> u64 {
        match self.seq() {
            Seq::None => 0,
            Seq::EarlierFirst => arrival,
            Seq::LaterFirst => !arrival,
        }
    }
}
