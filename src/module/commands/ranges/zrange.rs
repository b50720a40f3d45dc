//! `ZRANGE`, its older forms such as `ZREVRANGEBYSCORE`, and `ZRANGESTORE`.

use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::host::{CallFlags, Owned};
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::keys::key::{Key, Mode};
use crate::module::keyspace::keys::value;
use crate::module::protocol::args::offset_and_limit;
use crate::module::protocol::refusal::{Outcome, Refusal, SYNTAX, refusal};
use crate::module::protocol::scores::{By, RangeArgs};
use crate::{Direction, Query, Range, ScoreType};

struct Request<'a> {
    range: RangeArgs<'a>,
    direction: Direction,
    offset: usize,
    limit: usize,
    scope: Scope<'a>,
    with_scores: bool,
    null_if_missing: bool,
}

impl<'a> Request<'a> {
    fn query(&self, score_type: ScoreType) -> Outcome<Query<'a>> {
        Ok(Query::new(self.range.for_type(score_type)?)
            .direction(self.direction)
            .offset(self.offset)
            .limit(self.limit))
    }
}

/// Reads the two bounds that follow the key at `key_at`, and their options.
/// The older commands fix the kind and direction by their name.
fn request<'a>(
    call: &Call<'a>,
    key_at: usize,
    fixed: Option<(By, Direction)>,
    replies: bool,
) -> Outcome<Request<'a>> {
    let args = &call.args[key_at + 1..];
    let (mut by, mut direction) = fixed.unzip();
    let (mut offset, mut limit, mut with_scores, mut null_if_missing) = (0, -1, false, false);
    let mut rest = &args[2..];
    while let Some(word) = rest.split_off_first() {
        match (word.keyword().get(), rest) {
            (b"withscores", _) if replies => with_scores = true,
            (b"xx", _) if replies => null_if_missing = true,
            (b"limit", [first, count, after @ ..]) => {
                (offset, limit, rest) = (first.integer()?, count.integer()?, after)
            }
            (b"rev", _) if direction.is_none() => direction = Some(Direction::Descending),
            (b"byscore", _) if by.is_none() => by = Some(By::Score),
            (b"bylex", _) if by.is_none() => by = Some(By::Lex),
            _ => return Err(SYNTAX),
        }
    }
    let (by, direction) = (by.unwrap_or(By::Rank), direction.unwrap_or_default());
    if by == By::Rank && limit != -1 {
        return Err(refusal(
            c"ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX",
        ));
    }
    if by == By::Lex && with_scores {
        return Err(refusal(c"ERR syntax error, WITHSCORES not supported in combination with BYLEX"));
    }
    let swapped = usize::from(by != By::Rank && direction == Direction::Descending);
    let range = by.range(args[swapped], args[1 - swapped], call.type_of_key(key_at))?;
    let scope = match range {
        RangeArgs::ForAnyType(Range::Rank(0.., last @ 0..)) => Scope::End(direction, last as usize + 1),
        _ => Scope::Whole,
    };
    let [offset, limit] = offset_and_limit(offset, limit);
    let offset = if by == By::Rank { 0 } else { offset };
    Ok(Request { range, direction, offset, limit, scope, with_scores, null_if_missing })
}

pub fn range(call: &Call, fixed: Option<(By, Direction)>) -> Outcome {
    let request = request(call, 1, fixed, true)?;
    match call.read(request.scope)?.view() {
        Some(set) => {
            let span = set.span(&request.query(set.score_type())?)?;
            call.ctx.span(set, &span, call.ctx.shape(request.with_scores));
        }
        None if request.null_if_missing => call.ctx.null_array(),
        None => call.ctx.array(0),
    }
    Ok(())
}

pub fn store(call: &Call) -> Outcome {
    let request = request(call, 2, None, false)?;
    if call.has_native_source(call.args[2]) {
        return store_from_native(call);
    }
    let (source, mut result) = (call.open_ours(call.args[2], Mode::Read, request.scope)?, value::empty_set());
    if let Some(source) = source.set() {
        result = result.range_of(source, &request.query(source.score_type())?)?;
    }
    drop(source);
    call.store(result, c"zrangestore")
}

fn store_from_native(call: &Call) -> Outcome {
    if call.leaves_destination_to_server(call.args[1]) {
        return Err(Refusal::Forward);
    }
    // The API cannot find a rank in a native set, but this command can.
    let members = call.run_server_command(c"ZRANGE", CallFlags::ERRORS_AS_REPLIES, &call.args[2..])?;
    if members.is_error() {
        members.send(call.ctx);
        return Ok(());
    }
    let (source, mut result) = (Key::inspect(&call.keys, call.args[2]), value::empty_set());
    for member in members.elements() {
        if let Some(score) = source.score(&Owned::new(member.text())) {
            result.add(member.text(), score)?;
        }
    }
    drop((source, members));
    // `ZS.ZRANGESTORE` takes no native source.
    call.store_with(call.args[1], result, c"zrangestore", |replication, _| {
        replication.send(c"ZRANGESTORE", &call.args[2..]);
        replication.send(c"ZS.ADOPT", &[]);
        if replication.key.is_followed() {
            replication.send(c"ZS.FOLLOW", &[]);
        }
    })
}
