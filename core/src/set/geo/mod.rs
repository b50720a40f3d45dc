//! Places on the earth, stored as Redis's `GEO…` commands store them.
//!
//! The map is cut into a [`grid`] of 2^26 columns and rows, and a [`position`]'s score is the number of its cell. Those
//! numbers run so that any cell of a coarser grid is one range of scores. So a [`search`] picks up to nine coarse cells
//! that [`cover`] an [`area`], reads their ranges, and tests each member in them.
//!
//! The results are the servers' own, in their order and to the last bit of a [`distance`]. That fixes the constants, the
//! cells that are read, and the order of the floating-point operations: a formula that is the same on paper is not.

mod area;
mod cover;
mod distance;
mod grid;
mod partial_sort;
mod position;
mod search;

pub use area::GeoArea;
pub use distance::{Origin, SameMeridian};
pub use position::Position;
pub use search::GeoQuery;
pub use search::{Match, Matches, search};
