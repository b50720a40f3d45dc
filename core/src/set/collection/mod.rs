//! The iterators and the entry API of a [`TypedSet`](crate::TypedSet).

mod drain;
mod entry;
mod iter;
pub(super) mod member_buf;
mod methods;
mod reader;
mod retain;
mod transfer;

pub use super::list::ListIter;
pub use drain::Drain;
pub use entry::{Entry, OccupiedEntry, VacantEntry};
pub use iter::{IntoIter, Iter, Keys, Values};
