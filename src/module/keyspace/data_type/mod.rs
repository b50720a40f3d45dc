//! The module's data type: how the server stores, copies, measures, moves and frees a set.

mod callbacks;
pub(super) mod defrag;
pub(super) mod empty_sets;

pub use callbacks::register;
