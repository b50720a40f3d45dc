//! The handlers. Each reads its arguments and opens its keys in the native command's order, since that decides
//! which of several errors is the reply.

pub mod add;
pub mod algebra;
pub mod board;
pub mod call;
pub mod conditional;
pub mod control;
pub mod convert;
pub mod deadlines;
mod destination;
pub mod due;
#[cfg(debug_assertions)]
pub mod faults;
pub mod geo;
pub mod keys;
pub mod members;
pub mod moves;
pub mod pops;
pub mod ranges;
pub mod renaming;
pub mod sampling;
pub mod sort;
