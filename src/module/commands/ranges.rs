//! Commands that count, list, store or remove a range.

use super::call::Call;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::key::{Key, Kind, Mode};
use crate::module::keyspace::replication::verbatim;
use crate::module::keyspace::{conversion, settings};
use crate::module::protocol::args::{offset_and_limit, trailing_rev};
use crate::module::protocol::refusal::{Outcome, Refusal, SYNTAX, refusal};
use crate::module::protocol::reply::Shape;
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

pub fn after(call: &Call) -> Outcome {
    let count = call.args[4].at_least(0, c"ERR count must be an integer, 0 or more")?;
    let (direction, key) = (trailing_rev(&call.args[5..])?, call.read(Scope::Whole)?);
    let (score, member) = (call.args[2].score_in(key.score_type())?, call.args[3].bytes());
    match key.view() {
        Some(set) => call.ctx.span(set, &set.span_after(score, member, count, direction)?, Shape::Pairs),
        None => call.ctx.array(0),
    }
    Ok(())
}

pub fn store(call: &Call) -> Outcome {
    let request = request(call, 2, None, false)?;
    let mut result = settings::empty_set();
    let source = match call.open_ours(call.args[2], Mode::Read, request.scope) {
        Err(Refusal::Forward) => return store_from_native(call),
        source => source?,
    };
    if let Some(source) = source.set() {
        result = result.range_of(source, &request.query(source.score_type())?)?;
    }
    drop(source);
    call.store(result, c"zrangestore")
}

fn store_from_native(call: &Call) -> Outcome {
    let stays_native = call.writes_native(&call.open(call.args[1], Mode::Write, Scope::Unordered)?);
    call.forward()?;
    let destination = Key::open(&call.keys, call.args[1], Mode::Write);
    if !stays_native && destination.kind() == Kind::NativeSorted {
        // The reply is out. Without memory, the set stays native, which works as well.
        let _ = conversion::adopt(destination.into_mut());
    }
    Ok(())
}

pub fn count(call: &Call, by: By) -> Outcome {
    let (range, key) = (by.range(call.args[2], call.args[3], call.type_of_key(1))?, call.read(Scope::Whole)?);
    call.ctx.size(match key.view() {
        Some(set) => set.span(&Query::new(range.for_type(set.score_type())?))?.len(),
        None => 0,
    });
    Ok(())
}

pub fn remove(call: &Call, by: By) -> Outcome {
    let (range, mut key) =
        (by.range(call.args[2], call.args[3], call.type_of_key(1))?, call.write(Scope::Whole)?);
    let removed = match key.set_mut() {
        Some(set) => set.remove_range(&Query::new(range.for_type(set.score_type())?))?,
        None => 0,
    };
    call.ctx.size(removed);
    let event = match by {
        By::Rank => c"zremrangebyrank",
        By::Score => c"zremrangebyscore",
        By::Lex => c"zremrangebylex",
    };
    key.close(event, verbatim);
    Ok(())
}
