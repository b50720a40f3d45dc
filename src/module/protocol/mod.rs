//! What passes between a client and a command. Nothing here knows of keys.

pub mod answer;
pub mod args;
pub mod refusal;
pub mod reply;
pub mod scores;
