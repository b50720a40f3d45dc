//! ZRANDMEMBER and ZSCAN.

use super::call::Call;
use crate::module::host::ScoreText;
use crate::module::host::memory::SERVER;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::refusal::{Outcome, SYNTAX, refusal};
use crate::module::protocol::reply::Shape;
use crate::set::AnyList;
use crate::{Error, Repeats};

/// The most bytes that a reply with repeats may be expected to take.
const MAX_REPLY: usize = 2 << 30;
/// Covers a pick's framing, its score, and a prefix that the set stores once.
const PICK_OVERHEAD: usize = 256;

pub fn random(call: &Call) -> Outcome {
    let count = call.args.get(2).map(|count| count.integer()).transpose()?;
    if count == Some(i64::MIN) {
        return Err(refusal(
            c"ERR value is out of range, value must between -9223372036854775807 and 9223372036854775807",
        ));
    }
    let picks = count.map_or(1, i64::unsigned_abs) as usize;
    let with_scores = match call.args[2..] {
        [] | [_] => false,
        [_, word] if word.is(b"withscores") => true,
        _ => return Err(SYNTAX),
    };
    if with_scores && picks > i64::MAX as usize / 2 {
        return Err(refusal(c"ERR value is out of range"));
    }
    let key = call.read(Scope::Whole)?;
    let Some((stored, set)) = key.set().zip(key.view()).filter(|_| picks > 0) else {
        count.map_or_else(|| call.ctx.null(), |_| call.ctx.array(0));
        return Ok(());
    };
    let repeats = if count.is_some_and(i64::is_negative) { Repeats::Allowed } else { Repeats::Forbidden };
    if repeats == Repeats::Allowed
        && picks > MAX_REPLY / (stored.memory_usage() / stored.len() + PICK_OVERHEAD)
    {
        return Err(refusal(c"ERR count is too large: the reply could exceed 2 GiB"));
    }
    // The array starts at the first pick, after which nothing can fail.
    let (shape, mut unstarted) = (call.ctx.shape(with_scores), count.map(|_| set.sample_len(picks, repeats)));
    Ok(set.sample(picks, repeats, |member, key| {
        if let Some(len) = unstarted.take() {
            call.ctx.start_entries(len, shape);
        }
        call.ctx.entry(member, set.score_type().score(key), shape);
        Ok::<(), Error>(())
    })?)
}

pub fn scan(call: &Call) -> Outcome {
    let (mut cursor, key) = (call.args[2].cursor()?, call.read(Scope::Unordered)?);
    let (mut found, mut shape) = (AnyList::with_allocator(SERVER.0), Shape::Flat);
    if let Some(set) = key.set() {
        let (mut rest, mut pattern, mut count) = (&call.args[3..], None, 10);
        while let Some(word) = rest.split_off_first() {
            match word.keyword().get() {
                b"match" => pattern = Some(rest.split_off_first().ok_or(SYNTAX)?.bytes()),
                b"count" => {
                    count = Some(rest.split_off_first().ok_or(SYNTAX)?.integer()?)
                        .filter(|&n| n > 0)
                        .ok_or(SYNTAX)?;
                }
                b"noscores" => shape = Shape::Members,
                b"novalues" => return Err(refusal(c"ERR NOVALUES option can only be used in HSCAN")),
                _ => return Err(SYNTAX),
            }
        }
        cursor = set.scan(cursor, pattern, count as usize, &mut found)?;
    } else {
        cursor = 0;
    }
    call.ctx.array(2);
    call.ctx.bulk(&ScoreText::of(format_args!("{cursor}")));
    let shown = found.iter().filter(|(member, _)| key.shows(member));
    call.ctx.start_entries(shown.clone().count(), shape);
    for (member, score) in shown {
        call.ctx.bulk(member);
        if shape == Shape::Flat {
            call.ctx.score_as_text(score);
        }
    }
    Ok(())
}
