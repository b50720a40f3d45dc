//! Opening keys, and reading and changing their values.

mod usage;
