//! Union, intersection and difference, whole or only the top of one.

pub(super) mod algebra;
pub(super) mod arithmetic;
mod budget;
mod combination;
pub(super) mod indexed_pool;
pub(super) mod input;
mod methods;
mod overflow;
pub(super) mod overlap;
pub(super) mod pool;
mod threshold;
