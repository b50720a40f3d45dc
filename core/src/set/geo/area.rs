//! The shapes in which a search looks.

use super::distance::{EARTH_RADIUS, Origin, degrees, radians};
use super::position::Position;
use crate::error::{Error, Result};

/// Where [`geo_search`](crate::TypedSet::geo_search) looks. Lengths are in metres, and may be 0 or infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum GeoArea<'a> {
    /// All that is within a distance of a position.
    Circle {
        /// Where distances are measured from.
        center: Position,
        /// The greatest distance.
        radius: f64,
    },
    /// All that is within half of `height` to the north or south of a position, and half of `width` to the east or west.
    Box {
        /// Where distances are measured from.
        center: Position,
        /// From west to east, at each member's own latitude.
        width: f64,
        /// From south to north.
        height: f64,
    },
    /// Three or more corners. Its sides are straight lines in degrees, so none crosses the date line. Distances are
    /// measured from the mean of the corners.
    Polygon(&'a [Position]),
}

/// Estimates spare the trigonometry for positions that are well inside or outside a circle. This factor is far more than
/// rounding can make of a distance.
const MARGIN: f64 = 1.000_001;

/// An area's outermost longitudes and latitudes. They can be off the map, or for a huge area make no sense.
pub(super) struct Bounds {
    pub west: f64,
    pub east: f64,
    pub south: f64,
    pub north: f64,
}

impl GeoArea<'_> {
    pub(super) fn check(&self) -> Result<()> {
        let is_valid = match *self {
            Self::Circle { radius, .. } => radius >= 0.0,
            Self::Box { width, height, .. } => width >= 0.0 && height >= 0.0,
            Self::Polygon(corners) => corners.len() >= 3,
        };
        if is_valid { Ok(()) } else { Err(Error::InvalidArgument) }
    }

    /// That of a polygon round a pole can be off the map.
    pub(super) fn center(&self) -> Position {
        match *self {
            Self::Circle { center, .. } | Self::Box { center, .. } => center,
            Self::Polygon(corners) => mean_of(corners),
        }
    }

    pub(super) fn bounds(&self) -> Bounds {
        match *self {
            Self::Circle { center, radius } => Bounds::around(center, radius, radius),
            Self::Box { center, width, height } => Bounds::around(center, width / 2.0, height / 2.0),
            Self::Polygon(corners) => Bounds::of(corners),
        }
    }

    /// About how far the area reaches from its center.
    pub(super) fn reach(&self, center: &Origin, bounds: &Bounds) -> f64 {
        match *self {
            Self::Circle { radius, .. } => radius,
            Self::Box { width, height, .. } => {
                let (across, along) = (width / 2.0, height / 2.0);
                (across * across + along * along).sqrt()
            }
            Self::Polygon(_) => {
                bounds.corners().into_iter().map(|corner| center.distance_to(corner)).fold(0.0, f64::max)
            }
        }
    }

    /// The distance from the center to a position, if that is in the area.
    #[inline]
    pub(super) fn distance_if_inside(&self, center: &Origin, position: Position) -> Option<f64> {
        let Self::Circle { radius, .. } = *self else {
            return self.contains(center, position).then(|| center.distance_to(position));
        };
        let may_be_inside = center.north_south_distance_to(position) <= radius * MARGIN;
        may_be_inside.then(|| center.distance_to(position)).filter(|&distance| distance <= radius)
    }

    #[inline]
    pub(super) fn contains(&self, center: &Origin, position: Position) -> bool {
        match *self {
            Self::Circle { radius, .. } => {
                center.longest_possible_distance_to(position) * MARGIN < radius
                    || self.distance_if_inside(center, position).is_some()
            }
            Self::Box { width, height, .. } => {
                center.north_south_distance_to(position) <= height / 2.0
                    && center.east_west_distance_to(position) <= width / 2.0
            }
            Self::Polygon(corners) => is_in_polygon(position, corners),
        }
    }
}

impl Bounds {
    /// `across` and `along` are the metres to either side and to either end.
    fn around(center: Position, across: f64, along: f64) -> Self {
        let half_height = degrees(along / EARTH_RADIUS);
        let (south, north) = (center.latitude - half_height, center.latitude + half_height);
        // A metre is the most degrees of longitude at the end that is nearer to a pole.
        let widest_latitude = if center.latitude < 0.0 { south } else { north };
        let half_width = degrees(across / EARTH_RADIUS / radians(widest_latitude).cos());
        Self { west: center.longitude - half_width, east: center.longitude + half_width, south, north }
    }

    fn of(corners: &[Position]) -> Self {
        let longitudes = corners.iter().map(|corner| corner.longitude);
        let latitudes = corners.iter().map(|corner| corner.latitude);
        Self {
            west: longitudes.clone().fold(f64::INFINITY, f64::min),
            east: longitudes.fold(f64::NEG_INFINITY, f64::max),
            south: latitudes.clone().fold(f64::INFINITY, f64::min),
            north: latitudes.fold(f64::NEG_INFINITY, f64::max),
        }
    }

    fn corners(&self) -> [Position; 4] {
        let Self { west, east, south, north } = *self;
        [(west, south), (west, north), (east, south), (east, north)]
            .map(|(longitude, latitude)| Position { longitude, latitude })
    }
}

/// Where the sum of the directions from the earth's middle points.
fn mean_of(positions: &[Position]) -> Position {
    let (mut x, mut y, mut z) = (0.0, 0.0, 0.0);
    for position in positions {
        let (longitude, latitude) = (radians(position.longitude), radians(position.latitude));
        x += latitude.cos() * longitude.cos();
        y += latitude.cos() * longitude.sin();
        z += latitude.sin();
    }
    let from_the_axis = f64::sqrt(x * x + y * y);
    Position { longitude: degrees(f64::atan2(y, x)), latitude: degrees(f64::atan2(z, from_the_axis)) }
}

/// A position is inside if an odd number of sides pass to the east of it.
fn is_in_polygon(position: Position, corners: &[Position]) -> bool {
    let (mut previous, mut is_inside) = (corners[corners.len() - 1], false);
    for &corner in corners {
        is_inside ^= passes_to_the_east(corner, previous, position);
        previous = corner;
    }
    is_inside
}

#[inline]
fn passes_to_the_east(from: Position, to: Position, position: Position) -> bool {
    if (from.latitude > position.latitude) == (to.latitude > position.latitude) {
        return false;
    }
    let (side_east, side_north) = (to.longitude - from.longitude, to.latitude - from.latitude);
    position.longitude < side_east * (position.latitude - from.latitude) / side_north + from.longitude
}
