//! Tied ranks, neighbours and sums.

use super::call::Call;
use crate::module::host::Str;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::args::By;
use crate::module::protocol::refusal::{Outcome, SYNTAX, refusal};
use crate::module::protocol::reply::Shape;
use crate::{Direction, Query, Stats, Ties};

/// Whether the arguments end with this one optional word.
fn ends_with(args: &[&Str], keyword: &[u8]) -> Outcome<bool> {
    match args {
        [] => Ok(false),
        [word] if word.is(keyword) => Ok(true),
        _ => Err(SYNTAX),
    }
}

fn direction(args: &[&Str]) -> Outcome<Direction> {
    Ok(if ends_with(args, b"rev")? { Direction::Descending } else { Direction::Ascending })
}

pub fn tie_rank(call: &Call) -> Outcome {
    let ties = match call.args[3].keyword().get() {
        b"min" => Ties::Min,
        b"max" => Ties::Max,
        b"dense" => Ties::Dense,
        _ => return Err(refusal(c"ERR syntax error, ties must be MIN, MAX or DENSE")),
    };
    let direction = direction(&call.args[4..])?;
    match call.read(Scope::Whole)?.view().and_then(|set| set.tie_rank(call.args[2].bytes(), ties, direction))
    {
        Some(rank) => call.ctx.size(rank),
        None => call.ctx.null(),
    }
    Ok(())
}

pub fn around(call: &Call) -> Outcome {
    let [before, after] =
        [3, 4].map(|at| call.args[at].at_least(0, c"ERR before and after must be integers, 0 or more"));
    let (before, after, direction, key) =
        (before?, after?, direction(&call.args[5..])?, call.read(Scope::Whole)?);
    match key
        .view()
        .and_then(|set| Some((set, set.span_around(call.args[2].bytes(), before, after, direction)?)))
    {
        Some((set, (first, span))) => {
            call.ctx.array(2);
            call.ctx.size(first);
            call.ctx.span(set, &span, Shape::Pairs);
        }
        None => call.ctx.null_array(),
    }
    Ok(())
}

pub fn stats(call: &Call) -> Outcome {
    let by = if ends_with(&call.args[4..], b"byscore")? { By::Score } else { By::Rank };
    let query = Query::new(by.range(call.args[2], call.args[3])?);
    let stats = call.read(Scope::Whole)?.view().map_or(Ok(Stats::default()), |set| set.stats(&query))?;
    call.ctx.map(5);
    call.ctx.bulk(b"count");
    call.ctx.size(stats.count);
    for (name, value) in
        [("sum", Some(stats.sum)), ("min", stats.min), ("max", stats.max), ("mean", stats.mean)]
    {
        call.ctx.bulk(name.as_bytes());
        call.ctx.double_or_null(value);
    }
    Ok(())
}
