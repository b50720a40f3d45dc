//! Grids over the map, and the numbers of their cells.
//!
//! A grid of level `n` has 2^n columns from west to east and 2^n rows from south to north. A cell's number has the bits
//! of its column and its row in turn, the column's first. At level 2:
//!
//! ```text
//! row 3 |  5  7 | 13 15
//! row 2 |  4  6 | 12 14
//!       |-------+------
//! row 1 |  1  3 |  9 11
//! row 0 |  0  2 |  8 10
//! ```
//!
//! The map's east and north edges fall just outside it, in column or row 2^n. Their numbers have more bits.

use std::ops::Range;

/// The level of the cells whose numbers are scores.
pub(super) const FINEST_LEVEL: u32 = 26;

/// The degrees that the columns or the rows divide up.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub min: f64,
    pub max: f64,
}

pub(super) const LONGITUDES: Axis = Axis { min: -180.0, max: 180.0 };
/// Where the Web Mercator map ends.
pub(super) const LATITUDES: Axis = Axis { min: -85.05112878, max: 85.05112878 };

impl Axis {
    pub fn contains(self, degrees: f64) -> bool {
        (self.min..=self.max).contains(&degrees)
    }

    #[inline]
    pub fn clamp(self, degrees: f64) -> f64 {
        degrees.clamp(self.min, self.max)
    }

    /// The column or row in which `degrees` is.
    #[inline]
    pub fn index_of(self, degrees: f64, level: u32) -> u32 {
        ((degrees - self.min) / (self.max - self.min) * f64::from(1u32 << level)) as u32
    }

    /// The degrees at which a column or row starts and ends.
    #[inline]
    pub fn extent(self, index: u32, level: u32) -> Range<f64> {
        let edge = |index: f64| self.min + index / f64::from(1u32 << level) * (self.max - self.min);
        edge(f64::from(index))..edge(f64::from(index) + 1.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Cell {
    pub column: u32,
    pub row: u32,
    pub level: u32,
}

impl Cell {
    #[inline]
    pub fn containing(longitude: f64, latitude: f64, level: u32) -> Self {
        Self {
            column: LONGITUDES.index_of(longitude, level),
            row: LATITUDES.index_of(latitude, level),
            level,
        }
    }

    #[inline]
    pub fn finest_with_number(number: u64) -> Self {
        Self { column: even_bits_of(number >> 1), row: even_bits_of(number), level: FINEST_LEVEL }
    }

    #[inline]
    pub fn number(self) -> u64 {
        as_even_bits(self.column) << 1 | as_even_bits(self.row)
    }

    #[inline]
    pub fn longitudes(self) -> Range<f64> {
        LONGITUDES.extent(self.column, self.level)
    }

    #[inline]
    pub fn latitudes(self) -> Range<f64> {
        LATITUDES.extent(self.row, self.level)
    }

    /// The scores of all that lies in the cell.
    pub fn scores(self) -> Range<f64> {
        let finer_bits = 2 * (FINEST_LEVEL - self.level);
        (self.number() << finer_bits) as f64..((self.number() + 1) << finer_bits) as f64
    }

    /// The cell so many columns to the east and rows to the north. Both directions wrap round.
    pub fn neighbour(self, east: i32, north: i32) -> Self {
        let moved = |index: u32, by: i32| match by {
            0 => index,
            _ => index.wrapping_add_signed(by) % (1 << self.level),
        };
        Self { column: moved(self.column, east), row: moved(self.row, north), ..self }
    }
}

/// Ones in runs of `width` bits, with as many zeros between the runs.
const fn runs_of(width: u32) -> u64 {
    u64::MAX / ((1 << width) + 1)
}

/// Moves bit `i` to bit `2i`, by halving the runs of bits that stay together.
#[inline]
fn as_even_bits(value: u32) -> u64 {
    [16, 8, 4, 2, 1]
        .into_iter()
        .fold(value.into(), |bits: u64, width| (bits | bits << width) & runs_of(width))
}

/// The opposite, which ignores the odd bits.
#[inline]
fn even_bits_of(value: u64) -> u32 {
    let join_runs = |bits: u64, width: u32| (bits | bits >> width) & runs_of(2 * width);
    [1, 2, 4, 8, 16].into_iter().fold(value & runs_of(1), join_runs) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_has_the_bits_of_the_column_and_the_row_in_turn() {
        for bit in 0..32 {
            let (column, row) = (1 << bit, 1 << (31 - bit));
            let cell = Cell { column, row, level: FINEST_LEVEL };
            assert_eq!(cell.number(), 1 << (2 * bit + 1) | 1 << (2 * (31 - bit)));
            assert_eq!(Cell::finest_with_number(cell.number()), cell);
        }
    }
}
