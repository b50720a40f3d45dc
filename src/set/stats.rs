//! Sums over a range, from the scores alone.

use super::{Query, View, ZSet};
use crate::error::Result;
use std::ops::Range;

/// The scores of a range.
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

/// Keeps the sum of 2^32 scores from overflowing.
const SHRINK: f64 = 1.0 / (1u64 << 33) as f64;

impl ZSet {
    /// Sums up the selected scores. O(log n + m), and needs no memory.
    pub fn stats(&self, query: &Query) -> Result<Stats> {
        self.view().stats(query)
    }
}

impl View<'_> {
    /// Neumaier's sum, always in ascending order, so that it depends on nothing but the scores.
    fn sum(&self, ranks: Range<usize>, scale: f64) -> f64 {
        let (mut sum, mut lost) = (0.0f64, 0.0);
        self.each_key(ranks, |key| {
            let score = key.score() * scale;
            let next = sum + score;
            lost += if sum.abs() >= score.abs() { (sum - next) + score } else { (score - next) + sum };
            sum = next;
        });
        sum + lost
    }

    pub fn stats(&self, query: &Query) -> Result<Stats> {
        let ranks = self.span(query)?.ranks;
        let count = ranks.len();
        if count == 0 {
            return Ok(Stats::default());
        }
        let [min, max] = [ranks.start, ranks.end - 1].map(|rank| self.with_entry(rank, |_, key| key.score()));
        let (scaled, scale) = if min.is_infinite() || max.is_infinite() {
            (super::algebra::zero_if_nan(min + max), 1.0)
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
