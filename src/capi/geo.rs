//! Positions on the earth, and searching for them.

use super::boundary::pointers::{array, filling, give, shared};
use super::boundary::status::{Result, guard, zset_status, zset_status::*};
use super::query::direction;
use super::{zset, zset_list};
use crate::internal::methods::*;
use crate::{GeoArea, GeoQuery, Position};

/// Degrees east within -180 and 180, and degrees north within -85.05112878 and 85.05112878. A call that is given any
/// other position fails with ZSET_ERR_INVALID.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct zset_position {
    pub longitude: f64,
    pub latitude: f64,
}

/// All that is within `radius` of `center`.
pub const ZSET_AREA_CIRCLE: u32 = 1;
/// A box of `width` from west to east and `height` from south to north, around `center`.
pub const ZSET_AREA_BOX: u32 = 2;
/// Three or more `corners`. Its sides are straight lines in degrees, so none crosses the date line. Its center is the
/// mean of the corners.
pub const ZSET_AREA_POLYGON: u32 = 3;

/// Where a search looks. Only the fields that its `shape` names are read. Lengths are in metres, and may be 0 or
/// infinite.
#[repr(C)]
pub struct zset_area {
    /// One of ZSET_AREA_*.
    pub shape: u32,
    pub center: zset_position,
    pub radius: f64,
    pub width: f64,
    pub height: f64,
    pub corners: *const zset_position,
    pub corner_count: usize,
}

/// Has zset_geo_search stop as soon as it has `limit` members, which need not be the nearest.
pub const ZSET_GEO_ANY: u32 = 2048;
/// Has zset_geo_search give each member's distance from the center, in metres, in place of its score.
pub const ZSET_GEO_DISTANCES: u32 = 4096;

impl zset_position {
    fn read(self) -> Result<Position> {
        Ok(Position::new(self.longitude, self.latitude)?)
    }
}

impl zset_area {
    /// # Safety
    /// The corners of a polygon are NULL or valid.
    unsafe fn read(&self) -> Result<GeoArea<'_>> {
        Ok(match self.shape {
            ZSET_AREA_CIRCLE => GeoArea::Circle { center: self.center.read()?, radius: self.radius },
            ZSET_AREA_BOX => {
                GeoArea::Box { center: self.center.read()?, width: self.width, height: self.height }
            }
            ZSET_AREA_POLYGON => {
                // SAFETY: the caller's promise.
                for corner in unsafe { array(self.corners, self.corner_count) }? {
                    corner.read()?;
                }
                // SAFETY: as above, and a `Position` is laid out as a `zset_position`.
                GeoArea::Polygon(unsafe { array(self.corners.cast(), self.corner_count) }?)
            }
            _ => return Err(ZSET_ERR_INVALID),
        })
    }
}

/// Gives the score that stands for a position, which is the one that Redis's GEOADD gives it. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_geo_score(position: zset_position, score: *mut f64) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { give(score, position.read()?.score()) })
}

/// Gives the position that a score stands for. It is within 0.34 m of the one that the score was made from. O(1).
///
/// Fails with ZSET_ERR_INVALID for a number outside the range of positions' scores.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_geo_position(score: f64, position: *mut zset_position) -> zset_status {
    guard(|| {
        let found = Position::from_score(score)?;
        // SAFETY: the header's contract.
        unsafe { give(position, zset_position { longitude: found.longitude(), latitude: found.latitude() }) }
    })
}

/// Gives the distance between two positions over a sphere, as in Redis. On the real earth it is off by up to 0.5%. O(1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_geo_distance(
    from: zset_position,
    to: zset_position,
    metres: *mut f64,
) -> zset_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { give(metres, from.read()?.distance(to.read()?)) })
}

/// Copies to `out` up to `limit` members in an area, from the nearest to its center, or with ZSET_REV from the farthest.
/// They are those that Redis's GEOSEARCH finds. `flags` may also have ZSET_GEO_ANY and ZSET_GEO_DISTANCES. For all
/// members, `limit` is SIZE_MAX. O(log n + m log m), where m counts the members in and around the area.
///
/// Fails with ZSET_ERR_INVALID for an area that is not as described, ZSET_ERR_SCORE_TYPE for any type but `float`, or
/// ZSET_ERR_NO_MEMORY. Its working memory comes from the allocator of `out`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zset_geo_search(
    set: *const zset,
    area: *const zset_area,
    limit: usize,
    flags: u32,
    out: *mut zset_list,
) -> zset_status {
    // SAFETY: the header's contract.
    unsafe {
        filling(out, |list| {
            let (set, area) = (&shared(set)?.0, shared(area)?.read()?);
            let order = direction(flags & !(ZSET_GEO_ANY | ZSET_GEO_DISTANCES))?;
            let mut query = GeoQuery::new(area).sorted(order).limit(limit);
            if flags & ZSET_GEO_ANY != 0 {
                query = query.stop_after(limit);
            }
            if flags & ZSET_GEO_DISTANCES != 0 {
                query = query.distances();
            }
            Ok(set.view().geo_search(&query, list())?)
        })
    }
}
