//! Adopting native sets and releasing ours, and what that costs in memory.

mod convert;
pub mod footprint;
pub mod handover;
mod room;

pub use convert::*;
