//! A shared library that links libzset, and has no entry point of its own.

pub use zset::ZSet;
