//! The module's data type: registering it, and what its callbacks are given to work with.

mod defrag;
mod files;
mod registration;

pub use defrag::OtherData;
pub use files::LoadedString;
pub use registration::{TypeCallbacks, register};

pub(super) use registration::{id, value_of};
