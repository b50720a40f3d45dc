//! The inputs of a union, an intersection or a difference.

mod operands;
mod unscored;

pub use operands::*;
