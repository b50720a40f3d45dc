//! Distances over a sphere, by the haversine formula.

use super::position::Position;

/// In metres.
pub(super) const EARTH_RADIUS: f64 = 6372797.560856;
const RADIANS_IN_A_DEGREE: f64 = std::f64::consts::PI / 180.0;

#[inline]
pub(super) fn radians(degrees: f64) -> f64 {
    degrees * RADIANS_IN_A_DEGREE
}

/// `f64::to_degrees` multiplies, which rounds differently.
pub(super) fn degrees(radians: f64) -> f64 {
    radians / RADIANS_IN_A_DEGREE
}

impl Position {
    /// The metres to `other` over a sphere, as in Redis. On the real earth that is off by up to 0.5%.
    pub fn distance(self, other: Self) -> f64 {
        Origin::new(self, SameMeridian::Exactly).distance_to(other)
    }
}

/// When two longitudes count as one. The distance then has a simpler formula, which differs in its last bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SameMeridian {
    /// Redis's rule: only if they are equal.
    Exactly,
    /// Valkey's rule.
    WithinNanometres,
}

/// A position from which many distances are measured.
#[derive(Clone, Copy)]
pub struct Origin {
    pub(super) position: Position,
    cos_latitude: f64,
    /// The most that the sine of half the angle between two longitudes can be, for those to count as one.
    tolerance: f64,
}

impl Origin {
    /// Works out once what all the distances have in common.
    pub fn new(position: Position, same_meridian: SameMeridian) -> Self {
        let tolerance = match same_meridian {
            SameMeridian::Exactly => 0.0,
            SameMeridian::WithinNanometres => 1e-15,
        };
        Self { position, cos_latitude: radians(position.latitude).cos(), tolerance }
    }

    /// In metres, like all distances here.
    #[inline]
    pub fn distance_to(&self, other: Position) -> f64 {
        let Some(across) = self.sine_across(other) else { return self.north_south_distance_to(other) };
        let along = ((radians(other.latitude) - radians(self.position.latitude)) / 2.0).sin();
        arc(along * along + self.cos_latitude * radians(other.latitude).cos() * across * across)
    }

    /// The length of a way there: along the origin's own latitude, and then north or south.
    #[inline]
    pub(super) fn longest_possible_distance_to(&self, other: Position) -> f64 {
        let across = (radians(other.longitude) - radians(self.position.longitude)).abs();
        EARTH_RADIUS * self.cos_latitude * across + self.north_south_distance_to(other)
    }

    /// From the origin to the latitude of `other`.
    #[inline]
    pub(super) fn north_south_distance_to(&self, other: Position) -> f64 {
        EARTH_RADIUS * (radians(other.latitude) - radians(self.position.latitude)).abs()
    }

    /// From `other` to the place on the origin's meridian that has the latitude of `other`.
    #[inline]
    pub(super) fn east_west_distance_to(&self, other: Position) -> f64 {
        let Some(across) = self.sine_across(other) else { return 0.0 };
        let cos_latitude = radians(other.latitude).cos();
        arc(cos_latitude * cos_latitude * across * across)
    }

    /// The sine of half the angle between the two longitudes, unless they count as one.
    #[inline]
    fn sine_across(&self, other: Position) -> Option<f64> {
        let sine = ((radians(other.longitude) - radians(self.position.longitude)) / 2.0).sin();
        (sine.abs() > self.tolerance).then_some(sine)
    }
}

/// The length of the arc whose angle has this haversine.
#[inline]
fn arc(haversine: f64) -> f64 {
    // Between opposite points, rounding can take it past 1, where there is no arcsine.
    2.0 * EARTH_RADIUS * haversine.sqrt().min(1.0).asin()
}
