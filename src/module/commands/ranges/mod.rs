//! Commands on a range of ranks, scores or members.

pub mod zafter;
pub mod zaround;
pub mod zcount;
pub mod zrange;
pub mod zremrange;
pub mod zstats;
