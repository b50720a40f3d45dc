//! `ZS.ZSTATS`, which sums up the scores of a range.

use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::host::{Ctx, ScoreText};
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::args::ends_with;
use crate::module::protocol::refusal::Outcome;
use crate::module::protocol::scores::By;
use crate::{IntStats, Query, Score, Stats};

pub fn stats(call: &Call) -> Outcome {
    let by = if ends_with(&call.args[4..], b"byscore")? { By::Score } else { By::Rank };
    let (range, key) = (by.range(call.args[2], call.args[3], call.type_of_key(1))?, call.read(Scope::Whole)?);
    let Some(set) = key.view() else {
        send_stats(call.ctx, Stats::default());
        return Ok(());
    };
    let query = Query::new(range.for_type(set.score_type())?);
    if set.score_type().is_int(0) {
        send_int_stats(call.ctx, set.int_stats(&query)?);
    } else {
        send_stats(call.ctx, set.stats(&query)?);
    }
    Ok(())
}

/// Leaves it to `send_sum` to send the value for `sum`.
fn send_map(ctx: &Ctx, count: usize, send_sum: impl FnOnce(), [min, max, mean]: [Option<Score>; 3]) {
    ctx.map(5);
    ctx.bulk(b"count");
    ctx.size(count);
    ctx.bulk(b"sum");
    send_sum();
    for (name, value) in [("min", min), ("max", max), ("mean", mean)] {
        ctx.bulk(name.as_bytes());
        ctx.score_or_null(value);
    }
}

fn send_stats(ctx: &Ctx, Stats { count, sum, min, max, mean, .. }: Stats) {
    send_map(ctx, count, || ctx.double(sum), [min, max, mean].map(|value| value.map(Score::from)));
}

fn send_int_stats(ctx: &Ctx, IntStats { count, sum, min, max, mean, .. }: IntStats) {
    let values = [min.map(Score::from), max.map(Score::from), mean.map(Score::from)];
    send_map(ctx, count, || ctx.bulk(&ScoreText::of(format_args!("{sum}"))), values);
}
