//! GEOSEARCH, GEORADIUS and their kin.

use super::dialect::reply_with_distance;
use super::search_args::{Request, Syntax};
use super::{check_score_type, store};
use crate::Position;
use crate::internal::geo::{self, Match, Matches};
use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::host::Ctx;
use crate::module::host::memory::SERVER;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::keys::key::{Key, Mode};
use crate::module::protocol::refusal::{Outcome, Refusal};

pub fn search(call: &Call, syntax: Syntax) -> Outcome {
    let source = open_source(call, syntax)?;
    check_score_type(&source)?;
    let request = Request::read(call, syntax, &source)?;
    let matches = match request.query() {
        Some(query) => geo::search(&source, &query, SERVER)?,
        None => Matches::none(SERVER),
    };
    drop(source);
    match request.destination {
        Some(destination) => store::store(call, syntax, &request, destination, matches),
        None => {
            call.ctx.array(matches.iter().len());
            matches.iter().for_each(|found| reply_with_match(call.ctx, &request, found));
            Ok(())
        }
    }
}

/// An unprefixed command on a native set is forwarded, unless it is to make one of ours. Then the native set is read here.
fn open_source<'a>(call: &'a Call<'a>, syntax: Syntax) -> Outcome<Key<'a>> {
    let name = syntax.source(call);
    match store::destination(call, syntax) {
        Some(destination) if call.has_native_source(name) => {
            if call.leaves_destination_to_server(destination) {
                return Err(Refusal::Forward);
            }
            call.open(name, Mode::Read, Scope::Whole)
        }
        _ => call.open_ours(name, Mode::Read, Scope::Whole),
    }
}

fn reply_with_match(ctx: &Ctx, request: &Request, found: Match) {
    let details = request.details;
    if details.count() > 0 {
        ctx.array(1 + details.count());
    }
    ctx.bulk(found.member);
    if details.distance {
        reply_with_distance(ctx, found.distance, request.unit);
    }
    if details.score {
        ctx.integer(found.score as i64);
    }
    if details.position {
        request.dialect.reply_with_position(ctx, Position::from_any_score(found.score));
    }
}
