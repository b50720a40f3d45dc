//! How a member's scores in several sets become one.
//!
//! A running *total* is `W` words, so that a [`Pool`](super::pool::Pool) can hold it. At the end it becomes a key.

use crate::error::{Error, Result};
use crate::score::{Field, MAX_FIELDS, ScoreKey, ScoreType, Seq, float_to_word, word_to_float, zero_if_nan};
use std::cmp::Ordering;

/// How a member's weighted scores become one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aggregate {
    /// Their sum, field by field.
    #[default]
    Sum,
    /// The one that is first in the set's order.
    Min,
    /// The one that is last.
    Max,
    /// The sum of the weights of the inputs that hold the member, whatever its scores. Any later fields are 0.
    Count,
    /// Their product, field by field. An input that lacks the member does not count.
    Product,
}

/// Which members a combination has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Membership {
    /// A union.
    Any,
    /// An intersection.
    All,
}

/// An input's weight, for each kind of field, and its place among the inputs as they were given.
#[derive(Clone, Copy)]
pub(super) struct Weight {
    float: f64,
    pub int: i64,
    pub position: usize,
    /// False for an input whose members count as 1 in the first field. The others are 0, or in a product 1.
    has_scores: bool,
}

impl Weight {
    pub fn new(given: Field, position: usize, has_scores: bool, score_type: ScoreType) -> Result<Self> {
        let (float, int) = match given {
            Field::Int(int) => (int as f64, Some(int)),
            Field::Float(float) if float.is_nan() => return Err(Error::NotANumber),
            Field::Float(float) => {
                (float, i64::try_from(float as i128).ok().filter(|_| float.fract() == 0.0))
            }
        };
        match (int, score_type.first_int()) {
            (None, Some(index)) => Err(Error::WeightNotAnInteger { field: index as u8 + 1 }),
            _ => Ok(Self { float, int: int.unwrap_or(0), position, has_scores }),
        }
    }

    pub fn is_negative(self) -> bool {
        self.float < 0.0
    }
}

/// Totals of `W` words for keys of `N`.
pub(super) trait Arithmetic<const W: usize, const N: usize>: Copy {
    /// The total of one score. In place of a `seq`, the key has the member's rank in its input.
    fn weigh(self, key: ScoreKey<N>, weight: Weight) -> [u64; W];
    fn combine(self, total: [u64; W], next: [u64; W]) -> [u64; W];
    /// What a later input of an intersection makes of a total.
    fn intersect(self, total: [u64; W], key: ScoreKey<N>, weight: Weight) -> [u64; W] {
        self.combine(total, self.weigh(key, weight))
    }
    fn finish(self, total: [u64; W]) -> Result<ScoreKey<N>>;
}

/// Redis's arithmetic, for float sets. A total is a double.
#[derive(Clone, Copy)]
pub(super) struct FloatArithmetic(pub Aggregate);

impl FloatArithmetic {
    #[inline]
    fn weighted(self, key: ScoreKey<1>, weight: Weight) -> f64 {
        if self.0 == Aggregate::Count { weight.float } else { word_to_float(key.first()) * weight.float }
    }
}

impl Arithmetic<1, 1> for FloatArithmetic {
    #[inline]
    fn weigh(self, key: ScoreKey<1>, weight: Weight) -> [u64; 1] {
        [zero_if_nan(self.weighted(key, weight)).to_bits()]
    }

    #[inline]
    fn combine(self, [total]: [u64; 1], [next]: [u64; 1]) -> [u64; 1] {
        let (total, next) = (f64::from_bits(total), f64::from_bits(next));
        let combined = match self.0 {
            Aggregate::Sum | Aggregate::Count => zero_if_nan(total + next),
            Aggregate::Product => zero_if_nan(total * next),
            Aggregate::Min => total.min(next),
            Aggregate::Max => total.max(next),
        };
        [combined.to_bits()]
    }

    /// Here Redis lets a weighted score of NaN through. A sum then becomes 0, and `MIN` and `MAX` pass it over.
    #[inline]
    fn intersect(self, total: [u64; 1], key: ScoreKey<1>, weight: Weight) -> [u64; 1] {
        self.combine(total, [self.weighted(key, weight).to_bits()])
    }

    #[inline]
    fn finish(self, [total]: [u64; 1]) -> Result<ScoreKey<1>> {
        Ok(ScoreKey([float_to_word(f64::from_bits(total))]))
    }
}

/// The arithmetic for typed sets.
///
/// ```text
/// total:   | field 1 (2 words) | ... | field 4 (2) | source |        an `int` set has only the first
/// source:  | the input's position, from 1 (32 bits) | the member's rank in it (32 bits) |
/// ```
///
/// Integers have 128 bits on the way, so only a result that does not fit is an error. A float has the first of its
/// two words.
///
/// With `seq`, ties are as if the inputs had been applied one after another. So the *source* is the input in which
/// the member would have got its score: for a sum or a product the last that holds it, and else the first with that score.
/// An input without scores has no order either, and its source is 0.
#[derive(Clone, Copy)]
pub(super) struct TypedArithmetic {
    pub score_type: ScoreType,
    pub aggregate: Aggregate,
}

pub(super) const INT_TOTAL: usize = 2;
pub(super) const WIDE_TOTAL: usize = SOURCE + 1;
const SOURCE: usize = 2 * MAX_FIELDS;
/// Stands for a total that has left even 128 bits. No weighted score is this low.
const OVERFLOWED: i128 = i128::MIN;

#[inline(always)]
fn int_at(total: &[u64], index: usize) -> i128 {
    i128::from(total[2 * index + 1].cast_signed()) << 64 | i128::from(total[2 * index])
}

#[inline(always)]
fn set_int(total: &mut [u64], index: usize, value: i128) {
    (total[2 * index], total[2 * index + 1]) = (value as u64, (value >> 64) as u64);
}

#[inline(always)]
fn float_at(total: &[u64], index: usize) -> f64 {
    f64::from_bits(total[2 * index])
}

#[inline(always)]
fn set_float(total: &mut [u64], index: usize, value: f64) {
    total[2 * index] = zero_if_nan(value).to_bits();
}

impl TypedArithmetic {
    #[inline(always)]
    fn indices<const W: usize>(self) -> std::ops::Range<usize> {
        0..if W == INT_TOTAL { 1 } else { self.score_type.fields() }
    }

    #[inline]
    fn by_field<const W: usize>(
        self,
        mut total: [u64; W],
        next: [u64; W],
        of_ints: impl Fn(i128, i128) -> Option<i128>,
        of_floats: impl Fn(f64, f64) -> f64,
    ) -> [u64; W] {
        for index in self.indices::<W>() {
            if self.score_type.is_int(index) {
                let int = of_ints(int_at(&total, index), int_at(&next, index));
                set_int(&mut total, index, int.unwrap_or(OVERFLOWED));
            } else {
                let float = of_floats(float_at(&total, index), float_at(&next, index));
                set_float(&mut total, index, float);
            }
        }
        if let Some(source) = total.get_mut(SOURCE) {
            *source = next[SOURCE].max(*source);
        }
        total
    }

    /// In the set's order.
    fn compare<const W: usize>(self, a: &[u64; W], b: &[u64; W]) -> Ordering {
        let of_field = |index| {
            let order = if self.score_type.is_int(index) {
                int_at(a, index).cmp(&int_at(b, index))
            } else {
                float_to_word(float_at(a, index)).cmp(&float_to_word(float_at(b, index)))
            };
            if self.score_type.is_descending(index) { order.reverse() } else { order }
        };
        self.indices::<W>().map(of_field).fold(Ordering::Equal, Ordering::then)
    }
}

impl<const W: usize, const N: usize> Arithmetic<W, N> for TypedArithmetic {
    #[inline]
    fn weigh(self, key: ScoreKey<N>, weight: Weight) -> [u64; W] {
        let (mut total, counts) = ([0; W], self.aggregate == Aggregate::Count || !weight.has_scores);
        let is_first_only = counts && self.aggregate != Aggregate::Product;
        for index in if is_first_only { 0..1 } else { self.indices::<W>() } {
            match self.score_type.field(key, index) {
                Field::Int(int) => set_int(
                    &mut total,
                    index,
                    i128::from(if counts { 1 } else { int }) * i128::from(weight.int),
                ),
                Field::Float(float) => {
                    set_float(&mut total, index, if counts { 1.0 } else { float } * weight.float)
                }
            }
        }
        if let (Some(source), Some(seq)) = (total.get_mut(SOURCE), self.score_type.seq_index::<N>())
            && weight.has_scores
        {
            *source = (weight.position as u64 + 1) << 32 | key.0[seq];
        }
        total
    }

    #[inline]
    fn combine(self, total: [u64; W], next: [u64; W]) -> [u64; W] {
        let next_against_total = match self.aggregate {
            Aggregate::Sum | Aggregate::Count => {
                let add = |a: i128, b| a.checked_add(b).filter(|_| a != OVERFLOWED);
                return self.by_field(total, next, add, |a, b| a + b);
            }
            // `OVERFLOWED` stays so under any factor but 0, which makes the product exact again.
            Aggregate::Product => return self.by_field(total, next, i128::checked_mul, |a, b| a * b),
            Aggregate::Min => self.compare(&next, &total),
            Aggregate::Max => self.compare(&next, &total).reverse(),
        };
        let next_wins = next_against_total.then(next.get(SOURCE).cmp(&total.get(SOURCE))).is_lt();
        if next_wins { next } else { total }
    }

    #[inline]
    fn finish(self, total: [u64; W]) -> Result<ScoreKey<N>> {
        let mut key = ScoreKey::default();
        for index in self.indices::<W>() {
            let field = if self.score_type.is_int(index) {
                let overflow = Error::Overflow { field: index as u8 + 1 };
                Field::Int(int_at(&total, index).try_into().map_err(|_| overflow)?)
            } else {
                Field::Float(float_at(&total, index))
            };
            key.0[index] = self.score_type.word(index, field)?;
        }
        let source = total.get(SOURCE).copied().unwrap_or(0);
        let seq = match self.score_type.seq() {
            Seq::None => 0,
            Seq::EarlierFirst => source,
            // Later inputs come first. Within one, ranks have the later members first already.
            Seq::LaterFirst => source ^ u64::MAX << 32,
        };
        Ok(self.score_type.with_seq(key, seq))
    }
}
