//! Commands on a range of ranks, scores or members.

pub mod zrange;
pub mod zstats;
