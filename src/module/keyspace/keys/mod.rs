//! Opening keys and reading them.

pub(super) mod all_sets;
pub mod key;
pub mod owner;
mod profiles;
pub mod set_mut;
pub mod sorted_sets;
pub mod strings_and_hashes;
pub mod value;
