//! Reading a set: ranges, pages, cursors, scans, random members and statistics.

pub(super) mod board;
pub(super) mod cursor;
pub(crate) mod glob;
mod look_up;
mod paging;
pub(super) mod random;
pub(super) mod range;
mod scan;
pub(super) mod selection;
pub(super) mod stats;
