//! Adopting native sets and releasing ours, and what that costs in memory.

mod convert;
mod estimate;
pub mod footprint;
pub mod handover;
mod native_size;
mod room;

pub use convert::*;
pub use estimate::*;
pub use native_size::listpack_limits;
