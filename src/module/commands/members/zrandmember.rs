//! ZRANDMEMBER, ZSCAN and ZDEADLINES.

use crate::internal::methods::*;
use crate::internal::{AnyList, AnySet, Input, SCAN_STEP, View};
use crate::module::commands::call::Call;
use crate::module::host::memory::SERVER;
use crate::module::host::{ScoreText, Str};
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::keys::key::Key;
use crate::module::keyspace::settings;
use crate::module::protocol::args::trailing_count;
use crate::module::protocol::refusal::{Outcome, Refusal, SYNTAX, refusal};
use crate::module::protocol::reply::Shape;
use crate::{Error, Repeats};

/// The most bytes that a reply with repeats may be expected to take.
const MAX_REPLY: usize = 2 << 30;
/// Covers a pick's framing, its score, and a prefix that the set stores once.
const PICK_OVERHEAD: usize = 256;
const TOO_MANY_PICKS: Refusal = refusal(c"ERR count is too large: the reply could exceed 2 GiB");

/// The module counts a scan's positions in steps of [`SCAN_STEP`], and a cursor has that count above this many zero
/// bits. The server reads only as many low bits as its table has, so it takes such a cursor for the start, and we do
/// the same with its cursors. So a scan misses nothing when the set is converted. Cursors stay
/// below 10^14, up to which Lua prints a number's digits.
const ZERO_BITS: u32 = 26;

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
    let repeats = if count.is_some_and(i64::is_negative) { Repeats::Allowed } else { Repeats::Forbidden };
    let request = Picks { picks, repeats, is_array: count.is_some(), with_scores };
    match call.read(Scope::Whole) {
        Err(Refusal::Forward) if repeats == Repeats::Allowed => request.send_from_native(call),
        key => {
            let key = key?;
            request.send(call, key.set().zip(key.view()))
        }
    }
}

struct Picks {
    picks: usize,
    repeats: Repeats,
    is_array: bool,
    with_scores: bool,
}

impl Picks {
    /// Takes a set as it is stored, and as the command sees it.
    fn send(&self, call: &Call, set: Option<(&AnySet, View)>) -> Outcome {
        let Self { picks, repeats, is_array, with_scores } = *self;
        let Some((stored, set)) = set.filter(|_| picks > 0) else {
            if is_array {
                call.ctx.array(0)
            } else {
                call.ctx.null()
            }
            return Ok(());
        };
        self.check_size(stored.memory_usage() / stored.len())?;
        // The array starts at the first pick, after which nothing can fail.
        let (shape, mut unstarted) =
            (call.ctx.shape(with_scores), is_array.then(|| set.sample_len(picks, repeats)));
        Ok(set.sample(picks, repeats, SERVER, |member, key| {
            if let Some(len) = unstarted.take() {
                call.ctx.start_entries(len, shape);
            }
            call.ctx.entry(member, set.score_type().score(key), shape);
            Ok::<(), Error>(())
        })?)
    }

    fn check_size(&self, bytes_a_member: usize) -> Outcome {
        let is_too_large = self.picks > MAX_REPLY / (bytes_a_member + PICK_OVERHEAD);
        if self.repeats == Repeats::Allowed && is_too_large { Err(TOO_MANY_PICKS) } else { Ok(()) }
    }

    /// The native command would build the whole reply first, where no limit on a client's output can stop it. That will
    /// do for a reply that is no larger than the set. Otherwise a copy of the set costs no more than the reply.
    fn send_from_native(&self, call: &Call) -> Outcome {
        let key = Key::inspect(&call.keys, call.args[1]);
        let may_be_refused = self.check_size(0);
        if may_be_refused.is_ok() && self.picks <= Input::len(&key) {
            return Err(Refusal::Forward);
        }
        key.count_hit_or_miss();
        may_be_refused?;
        let copy = settings::empty_set().copy_of(&key)?;
        self.send(call, Some((&copy, copy.view())))
    }
}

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
