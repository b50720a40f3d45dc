//! Storing a set and reading it back: the stream of entries, the dump format around it, and serde.

pub(crate) mod codec;
pub(super) mod dump;
#[cfg(feature = "serde")]
mod with_serde;
