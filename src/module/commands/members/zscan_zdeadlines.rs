//! `ZSCAN` and `ZS.ZDEADLINES`, which go through a set a few members at a time.

use crate::internal::methods::*;
use crate::internal::{AnyList, SCAN_STEP};
use crate::module::commands::call::Call;
use crate::module::host::memory::SERVER;
use crate::module::host::{ScoreText, Str};
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::args::trailing_count;
use crate::module::protocol::refusal::{Outcome, SYNTAX, refusal};
use crate::module::protocol::reply::Shape;

/// The module counts a scan's positions in steps of [`SCAN_STEP`], and a cursor has that count above this many zero
/// bits. The server reads only as many low bits as its table has, so it takes such a cursor for the start, and we do
/// the same with its cursors. So a scan misses nothing when the set is converted. Cursors stay below 10^14, up to which
/// Lua prints a number's digits.
///
/// PRIVATE BEHAVIOUR: how the server reads a cursor. On a server that reads it otherwise, a scan that is under way when
/// an operator converts its set may miss members. No other scan is affected, and no data is.
const ZERO_BITS: u32 = 26;

fn position_of(cursor: u64) -> u64 {
    if cursor.trailing_zeros() >= ZERO_BITS { (cursor >> ZERO_BITS) * SCAN_STEP } else { 0 }
}

fn cursor_at(position: u64) -> u64 {
    (position / SCAN_STEP) << ZERO_BITS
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
        cursor = cursor_at(set.scan(position_of(cursor), pattern, count as usize, &mut found)?);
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

/// A scan that gives the members that have deadlines, with those.
pub fn scan_deadlines(call: &Call) -> Outcome {
    let position = position_of(call.args[2].cursor()?);
    let count = trailing_count(&call.args[3..], Str::positive_count)?.unwrap_or(10);
    let (key, mut found) = (call.read(Scope::Unordered)?, AnyList::with_allocator(SERVER.0));
    let timed = key.set().filter(|set| set.has_deadlines());
    let next = timed.map_or(Ok(0), |set| set.scan(position, None, count, &mut found))?;
    let shown = found.iter().filter_map(|(member, _)| Some((member, key.set_for(member)?.deadline(member)?)));
    call.ctx.array(2);
    call.ctx.bulk(&ScoreText::of(format_args!("{}", cursor_at(next))));
    call.ctx.array(2 * shown.clone().count());
    for (member, deadline) in shown {
        call.ctx.bulk(member);
        call.ctx.integer(deadline as i64);
    }
    Ok(())
}
