//! Imports point one way, in both crates.

mod circles;
mod order;
mod paths;
mod sources;
