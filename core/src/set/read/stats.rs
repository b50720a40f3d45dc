//! Sums over a range, from the first fields alone.

use crate::error::{Error, Result};
use crate::score::{ScoreValue, word_to_float, word_to_int, zero_if_nan};
use crate::set::{Query, TypedSet, View};
use std::ops::Range;

/// The scores of a range, or their first fields, where those are floats.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// How many there are.
    pub count: usize,
    /// Their compensated sum. As in a union, it is 0 if they have both infinities.
    pub sum: f64,
    /// The least, unless there are none.
    pub min: Option<f64>,
    /// The greatest, unless there are none.
    pub max: Option<f64>,
    /// Their mean, unless there are none.
    pub mean: Option<f64>,
}

/// The same where they are integers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct IntStats {
    /// How many there are.
    pub count: usize,
    /// Their exact sum.
    pub sum: i128,
    /// The least, unless there are none.
    pub min: Option<i64>,
    /// The greatest, unless there are none.
    pub max: Option<i64>,
    /// Their mean, rounded to a double, unless there are none.
    pub mean: Option<f64>,
}

/// Keeps the sum of 2^32 scores from overflowing.
const SHRINK: f64 = 1.0 / (1u64 << 33) as f64;

impl<S: ScoreValue> TypedSet<S> {
    /// Sums up the first field of the selected scores. O(log n + m), and needs no memory. Fails with
    /// [`Error::WrongScoreType`] if that is an `int`.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!(set.stats(&Query::new(Range::scores(2.0..)))?.mean, Some(2.5));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn stats(&self, query: &Query) -> Result<Stats> {
        self.view().stats(query)
    }

    /// [`stats`](Self::stats) where the first field is an `int`.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = TypedSet::<i64>::from([("a", i64::MAX), ("b", 1)]);
    /// assert_eq!(set.int_stats(&Query::new(Range::Rank(0, -1)))?.sum, 1 << 63);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn int_stats(&self, query: &Query) -> Result<IntStats> {
        self.view().int_stats(query)
    }
}

impl View<'_> {
    /// Neumaier's sum, always in ascending order, so that it depends on nothing but the scores.
    fn sum(&self, ranks: Range<usize>, scale: f64) -> f64 {
        let (mut sum, mut lost) = (0.0f64, 0.0);
        self.each_key(ranks, |key| {
            let score = word_to_float(key.first()) * scale;
            let next = sum + score;
            lost += if sum.abs() >= score.abs() { (sum - next) + score } else { (score - next) + sum };
            sum = next;
        });
        sum + lost
    }

    /// The first words at both ends of `ranks`, which is not empty.
    fn extremes(&self, ranks: &Range<usize>) -> [u64; 2] {
        [ranks.start, ranks.end - 1].map(|rank| self.with_entry(rank, |_, key| key.first()))
    }

    /// As [`TypedSet::int_stats`].
    pub fn int_stats(&self, query: &Query) -> Result<IntStats> {
        if !self.score_type().is_int(0) {
            return Err(Error::WrongScoreType);
        }
        let ranks = self.span(query)?.ranks;
        if ranks.is_empty() {
            return Ok(IntStats::default());
        }
        let (count, mut sum) = (ranks.len(), 0);
        let [min, max] = self.extremes(&ranks).map(word_to_int);
        self.each_key(ranks, |key| sum += i128::from(word_to_int(key.first())));
        let mean = (sum as f64 / count as f64).clamp(min as f64, max as f64);
        Ok(IntStats { count, sum, min: Some(min), max: Some(max), mean: Some(mean) })
    }

    /// As [`TypedSet::stats`].
    pub fn stats(&self, query: &Query) -> Result<Stats> {
        if self.score_type().is_int(0) {
            return Err(Error::WrongScoreType);
        }
        let ranks = self.span(query)?.ranks;
        let count = ranks.len();
        if count == 0 {
            return Ok(Stats::default());
        }
        let [min, max] = self.extremes(&ranks).map(word_to_float);
        let (scaled, scale) = if min.is_infinite() || max.is_infinite() {
            (zero_if_nan(min + max), 1.0)
        } else {
            // A partial sum can overflow where the whole does not.
            match self.sum(ranks.clone(), 1.0) {
                sum if sum.is_finite() => (sum, 1.0),
                _ => (self.sum(ranks, SHRINK), SHRINK),
            }
        };
        let mean = (scaled / count as f64 / scale).clamp(min, max);
        Ok(Stats { count, sum: scaled / scale, min: Some(min), max: Some(max), mean: Some(mean) })
    }
}
