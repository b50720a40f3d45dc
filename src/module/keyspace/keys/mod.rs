//! Opening keys and reading them.

pub(super) mod all_sets;
pub(super) mod false_ttl;
pub mod key;
pub mod owner;
pub mod sorted_sets;
pub mod strings_and_hashes;
pub mod value;
