//! Opening keys and reading them.

pub(super) mod all_sets;
pub mod key;
pub mod owner;
pub mod sorted_sets;
pub mod strings_and_hashes;
pub mod value;
