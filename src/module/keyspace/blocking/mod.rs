//! What the blocking commands and the job queues keep between commands.

pub mod leases;
pub mod waiters;
