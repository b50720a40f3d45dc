//! What is known about members' deadlines. Nothing here opens a key: [`expiry`](super::expiry) acts on it.

pub mod expired;
pub mod schedule;
