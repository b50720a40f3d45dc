//! Commands for operators and their tools.

pub mod adopt_release_follow_estimate;
#[cfg(debug_assertions)]
pub mod fault;
pub mod takeover;
