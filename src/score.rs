//! Scores as integers that sort like the doubles they stand for.

use crate::error::{Error, Result};

const ZERO: u64 = 1 << 63;

/// A score as `2^63` plus or minus its magnitude bits.
///
/// Unlike the usual flip of all bits, this gives both zeros one key and keeps a negative score's trailing
/// zero bits, which leaves compress away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ScoreKey(pub u64);

impl ScoreKey {
    #[inline]
    pub fn new(score: f64) -> Result<Self> {
        if score.is_nan() {
            return Err(Error::NotANumber);
        }
        let magnitude = score.abs().to_bits();
        Ok(Self(if score < 0.0 { ZERO - magnitude } else { ZERO + magnitude }))
    }

    #[inline]
    pub fn score(self) -> f64 {
        f64::from_bits(if self.0 >= ZERO { self.0 - ZERO } else { (ZERO - self.0) | ZERO })
    }

    /// The least key above this one. Infinity's key is far from the end of `u64`.
    pub fn successor(self) -> Self {
        Self(self.0 + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_sort_like_scores_and_convert_back() {
        let positive = [5e-324, f64::MIN_POSITIVE, 0.1, 1.0, 9e15, f64::MAX, f64::INFINITY];
        let scores: Vec<f64> = positive.iter().rev().map(|s| -s).chain([0.0]).chain(positive).collect();
        let keys: Vec<_> = scores.iter().map(|&s| ScoreKey::new(s).unwrap()).collect();
        assert!(keys.is_sorted_by(|a, b| a < b));
        assert_eq!(keys.iter().map(|k| k.score()).collect::<Vec<_>>(), scores);
    }

    #[test]
    fn negative_zero_is_zero_and_nan_is_refused() {
        assert_eq!(ScoreKey::new(-0.0).unwrap().score().to_bits(), 0);
        assert_eq!(ScoreKey::new(f64::NAN), Err(Error::NotANumber));
    }
}
