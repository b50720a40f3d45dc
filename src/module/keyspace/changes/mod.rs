//! Changing keys, and all that has to follow a change, whether one of our commands made it or one of the server's.

pub mod arrivals;
pub mod key_mut;
mod native_sets;
pub mod replacement;
pub mod replication;
pub mod selected_db;
pub mod store_list;
pub mod tracking;
