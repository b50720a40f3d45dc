//! The cells that a search reads: the one with the area's center, and those of its neighbours that the area reaches.
//!
//! Their size and their order decide the order of unsorted results, and which are found first. So they are the
//! servers' own, also where those leave out a part of a huge area.

use super::area::{Bounds, GeoArea};
use super::distance::Origin;
use super::grid::{Cell, FINEST_LEVEL, LATITUDES, LONGITUDES};
use arrayvec::ArrayVec;

/// As columns to the east and rows to the north, in the order in which they are read.
const NEIGHBOURHOOD: [(i32, i32); 9] =
    [(0, 0), (0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)];

pub(super) fn cells_to_read(area: &GeoArea, center: &Origin) -> ArrayVec<Cell, 9> {
    let bounds = area.bounds();
    let middle = middle_cell(center, area.reach(center, &bounds), &bounds);
    let mut cells = ArrayVec::new();
    for (east, north) in NEIGHBOURHOOD {
        // At level 1, the neighbours on opposite sides are one cell, which is needed if either side needs it.
        let is_needed = middle.level == 1 || reaches_neighbour(&bounds, middle, east, north);
        let cell = middle.neighbour(east, north);
        if is_needed && !cells.contains(&cell) {
            cells.push(cell);
        }
    }
    cells
}

fn middle_cell(center: &Origin, reach: f64, bounds: &Bounds) -> Cell {
    let (longitude, latitude) = (center.position.longitude, center.position.latitude);
    let cell_at = |level| Cell::containing(LONGITUDES.clamp(longitude), LATITUDES.clamp(latitude), level);
    let guess = cell_at(likely_level(reach, latitude));
    if guess.level > 1 && reaches_past_neighbours(bounds, guess) { cell_at(guess.level - 1) } else { guess }
}

/// A level whose cells are a few times as wide as `reach`.
fn likely_level(reach: f64, latitude: f64) -> u32 {
    /// In metres, on the Web Mercator map.
    const HALF_THE_EQUATOR: f64 = 20037726.37;
    // Cells narrow towards the poles.
    let coarser_by = 1 + u32::from(latitude.abs() > 66.0) + u32::from(latitude.abs() > 80.0);
    let (mut doublings, mut doubled) = (0, reach);
    while doubled < HALF_THE_EQUATOR && doublings < FINEST_LEVEL + coarser_by {
        doubled *= 2.0;
        doublings += 1;
    }
    doublings.saturating_sub(coarser_by).max(1)
}

fn reaches_past_neighbours(bounds: &Bounds, middle: Cell) -> bool {
    let (north_east, south_west) = (middle.neighbour(1, 1), middle.neighbour(-1, -1));
    bounds.north > north_east.latitudes().end
        || bounds.east > north_east.longitudes().end
        || bounds.south < south_west.latitudes().start
        || bounds.west < south_west.longitudes().start
}

fn reaches_neighbour(bounds: &Bounds, middle: Cell, east: i32, north: i32) -> bool {
    let (longitudes, latitudes) = (middle.longitudes(), middle.latitudes());
    let stops_short = (east > 0 && bounds.east < longitudes.end)
        || (east < 0 && bounds.west > longitudes.start)
        || (north > 0 && bounds.north < latitudes.end)
        || (north < 0 && bounds.south > latitudes.start);
    !stops_short
}
