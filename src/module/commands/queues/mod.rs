//! Commands that take members out of a set and hand them over, at once or after waiting.

pub mod zmove;
pub mod zpop;
pub mod zpopdue;
