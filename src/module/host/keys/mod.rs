//! Opening keys, and reading and changing their values.

mod databases;
mod false_ttl;
mod handle;
mod mode;
mod native_values;
mod scan;
mod usage;

pub use handle::{KeyHandle, KeyType, is_any_value_held};
pub use mode::Mode;
pub use scan::SetScan;
