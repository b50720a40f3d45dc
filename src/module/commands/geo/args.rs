//! Reading positions, units and lengths, with the native commands' errors.

use crate::Position;
use crate::module::host::Str;
use crate::module::protocol::refusal::{Outcome, refusal};
use crate::module::protocol::scores::NOT_A_FLOAT;

pub fn position(longitude: &Str, latitude: &Str) -> Outcome<Position> {
    let (longitude, latitude) = (longitude.double(NOT_A_FLOAT)?, latitude.double(NOT_A_FLOAT)?);
    Position::new(longitude, latitude)
        .map_err(|_| format!("ERR invalid longitude,latitude pair {longitude:.6},{latitude:.6}").into())
}

/// The unit in which a command gives lengths and gets distances.
#[derive(Clone, Copy)]
pub struct Unit {
    metres: f64,
}

impl Unit {
    pub const METRE: Self = Self { metres: 1.0 };

    pub fn read(name: &Str) -> Outcome<Self> {
        let metres = match name.keyword().get() {
            b"m" => 1.0,
            b"km" => 1000.0,
            b"ft" => 0.3048,
            b"mi" => 1609.34,
            _ => return Err(refusal(c"ERR unsupported unit provided. please use M, KM, FT, MI")),
        };
        Ok(Self { metres })
    }

    /// How many of this unit make so many metres.
    #[inline]
    pub fn count_in(self, metres: f64) -> f64 {
        metres / self.metres
    }
}

/// Gives it in metres.
pub fn radius(radius: &Str, unit: &Str) -> Outcome<(f64, Unit)> {
    let radius = radius.double(c"ERR need numeric radius")?;
    if radius < 0.0 {
        return Err(refusal(c"ERR radius cannot be negative"));
    }
    let unit = Unit::read(unit)?;
    Ok((radius * unit.metres, unit))
}

/// Gives them in metres.
pub fn width_and_height(width: &Str, height: &Str, unit: &Str) -> Outcome<([f64; 2], Unit)> {
    let (width, height) =
        (width.double(c"ERR need numeric width")?, height.double(c"ERR need numeric height")?);
    if width < 0.0 || height < 0.0 {
        return Err(refusal(c"ERR height or width cannot be negative"));
    }
    let unit = Unit::read(unit)?;
    Ok(([width * unit.metres, height * unit.metres], unit))
}
