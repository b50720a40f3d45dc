//! The `GEO…` commands. They work on any set whose score type is `float`.

mod add;
mod args;
mod dialect;
mod members;
mod request;
mod search;
mod store;

pub use add::add;
pub use members::{distance, hashes, positions};
pub use request::Syntax;
pub use search::search;
pub use store::radius_destination;

use crate::internal::methods::*;
use crate::module::host::Str;
use crate::module::keyspace::keys::key::Key;
use crate::module::protocol::refusal::Outcome;
use crate::{Position, ScoreType};

/// For a key that is missing or a sorted set.
fn check_score_type(key: &Key) -> Outcome {
    match key.score_type() {
        None | Some(ScoreType::FLOAT) => Ok(()),
        Some(other) => {
            Err(format!("ERR positions need the score type float, and this set has {other}").into())
        }
    }
}

/// In a sorted set of either kind, or in none.
fn position_of(key: &Key, member: &Str) -> Option<Position> {
    let score = key.score(member).filter(|_| key.shows(member.bytes()))?;
    score.as_float().map(Position::from_any_score)
}
