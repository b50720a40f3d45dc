//! A position, and the score that stands for it.

use super::grid::{Axis, Cell, FINEST_LEVEL, LATITUDES, LONGITUDES};
use crate::error::{Error, Result};
use std::ops::Range;

/// A place on the earth. Its [`score`](Self::score) is the one that Redis's `GEOADD` gives it.
///
/// ```
/// # use zset_core::*;
/// let (palermo, catania) = (Position::new(13.361389, 38.115556)?, Position::new(15.087269, 37.502669)?);
/// assert_eq!(palermo.score(), 3479099956230698.0);
/// assert!(Position::from_score(palermo.score())?.distance(palermo) < 0.34);
/// assert_eq!(palermo.distance(catania).round(), 166_274.0);
/// # Ok::<(), Error>(())
/// ```
// Laid out as C's `zset_position`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Position {
    pub(super) longitude: f64,
    pub(super) latitude: f64,
}

impl Position {
    /// Takes degrees. Fails with [`InvalidArgument`](Error::InvalidArgument) unless the longitude is within ±180 and
    /// the latitude within ±85.05112878.
    pub fn new(longitude: f64, latitude: f64) -> Result<Self> {
        let is_on_the_map = LONGITUDES.contains(longitude) && LATITUDES.contains(latitude);
        if is_on_the_map { Ok(Self { longitude, latitude }) } else { Err(Error::InvalidArgument) }
    }

    /// The middle of the cell that a score stands for, which is within 0.34 m of any position with that score.
    ///
    /// Fails with [`InvalidArgument`](Error::InvalidArgument) for a number outside the range of positions' scores.
    pub fn from_score(score: f64) -> Result<Self> {
        // The map's east and north edges take a bit more each.
        const SCORES: Range<f64> = 0.0..(1u64 << (2 * FINEST_LEVEL + 2)) as f64;
        if SCORES.contains(&score) { Ok(Self::from_any_score(score)) } else { Err(Error::InvalidArgument) }
    }

    /// The servers give a position for every score, as `ZADD` can put any in a geo set.
    #[inline]
    pub(crate) fn from_any_score(score: f64) -> Self {
        let cell = Cell::finest_with_number(to_unsigned_as_c_does(score));
        let middle = |degrees: Range<f64>| (degrees.start + degrees.end) / 2.0;
        Self {
            longitude: LONGITUDES.clamp(middle(cell.longitudes())),
            latitude: LATITUDES.clamp(middle(cell.latitudes())),
        }
    }

    /// In degrees east.
    pub fn longitude(self) -> f64 {
        self.longitude
    }

    /// In degrees north.
    pub fn latitude(self) -> f64 {
        self.latitude
    }

    /// The 52-bit geohash, as a score. It is the same on every machine.
    pub fn score(self) -> f64 {
        Cell::containing(self.longitude, self.latitude, FINEST_LEVEL).number() as f64
    }

    /// The standard geohash, whose rows go from pole to pole. Only ten of its letters have bits, and the last is `0`.
    pub(crate) fn standard_geohash(self) -> [u8; 11] {
        const LETTERS: &[u8; 32] = b"0123456789bcdefghjkmnpqrstuvwxyz";
        let row = Axis { min: -90.0, max: 90.0 }.index_of(self.latitude, FINEST_LEVEL);
        let number = Cell { row, ..Cell::containing(self.longitude, 0.0, FINEST_LEVEL) }.number();
        let mut text = [b'0'; 11];
        for (index, letter) in (1..=10).zip(&mut text) {
            *letter = LETTERS[(number >> (2 * FINEST_LEVEL - 5 * index)) as usize % 32];
        }
        text
    }
}

/// C leaves open what becomes of a number that does not fit. This is what the servers' builds make of it.
#[inline]
fn to_unsigned_as_c_does(score: f64) -> u64 {
    const TWO_TO_THE_64: f64 = u64::MAX as f64;
    if cfg!(target_arch = "x86_64") {
        if score < 0.0 {
            return (score as i64).cast_unsigned();
        } else if score >= TWO_TO_THE_64 {
            return 0;
        }
    }
    score as u64
}
