//! The `GEO…` commands. They work on any set whose score type is `float`.

mod args;
mod dialect;
mod geoadd;
mod geopos_geohash_geodist;
mod geosearch_georadius;
mod search_args;
mod store;

pub use geoadd::add;
pub use geopos_geohash_geodist::{distance, hashes, positions};
pub use geosearch_georadius::search;
pub use search_args::Syntax;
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
