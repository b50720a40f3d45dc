//! Moving members from one set to another. Replicas get the effect: an add and a removal.
//! A member takes its deadline along.

use super::call::Call;
use super::convert::NATIVE_HAS_NO_DEADLINES;
use super::deadlines::replicate_deadline;
use super::pops::first_filled;
use crate::alloc::Vec;
use crate::module::host::memory::SERVER;
use crate::module::host::{Owned, Str};
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::key::{Key, Kind, Mode};
use crate::module::keyspace::native::Part;
use crate::module::keyspace::settings;
use crate::module::protocol::answer::Answer;
use crate::module::protocol::args::{member_list, score_bound, trailing_count};
use crate::module::protocol::refusal::{Outcome, Refusal, SYNTAX, WRONG_TYPE, Wanted, refusal};
use crate::{AddFlags, BatchCounts, Direction, Error, List, Result, ZSet};
use std::ops::Bound;

/// Moves the entries that `choose` copies out, given the source and the destination. Of the destination, it may
/// look at `candidates`.
fn transfer(
    call: &Call,
    source: Option<Key>,
    candidates: &[&Str],
    choose: impl FnOnce(&Key, &Key, &mut List) -> Outcome,
) -> Outcome {
    let Some(source) = source.filter(|_| !is_one_key(call)) else {
        call.answer(Answer::Nothing);
        return Ok(());
    };
    let mut destination = call.open(call.args[2], Mode::Write, Scope::Members(candidates))?;
    let mut chosen = List::with_allocator(SERVER.0);
    if destination.kind() != Kind::Missing && !call.can_use(&destination) {
        return Err(WRONG_TYPE);
    }
    choose(&source, &destination, &mut chosen)?;
    if chosen.is_empty() {
        call.answer(Answer::Nothing);
        return Ok(());
    }
    // Both commands are made first, so that nothing but the add itself can fail after a change.
    let (mut add, mut remove) =
        (arguments(destination.name, 2 * chosen.len())?, arguments(source.name, chosen.len())?);
    for (member, score) in chosen.iter() {
        add.extend([Owned::score(score), Owned::new(member)]);
        remove.push(Owned::new(member));
    }
    let mut deadlines = SERVER.vec(chosen.len())?;
    deadlines.extend(chosen.iter().map(|(member, _)| source.set()?.deadline(member)));
    if call.writes_native(&destination) && deadlines.iter().any(Option::is_some) {
        return Err(NATIVE_HAS_NO_DEADLINES);
    }
    drop(source);
    if destination.had_deadlines() {
        drop(destination);
        destination = call.open(call.args[2], Mode::Write, Scope::Entries(&chosen))?;
    }
    let (moved, result) = put(call, destination, &chosen, &deadlines, Owned::borrow_all(&add));
    if moved > 0 {
        take(call, Owned::borrow_all(&remove[..=moved]));
    }
    result?;
    call.answer(Answer::Pairs(chosen));
    Ok(())
}

fn is_one_key(call: &Call) -> bool {
    call.args[1].bytes() == call.args[2].bytes()
}

fn arguments(key: &Str, more: usize) -> Result<Vec<Owned>> {
    let mut args = SERVER.vec(1 + more)?;
    args.push(Owned::new(key.bytes()));
    Ok(args)
}

/// Says how many entries the destination took. That is all of them, unless memory ran out.
fn put(
    call: &Call,
    mut key: Key,
    entries: &List,
    deadlines: &[Option<u64>],
    args: &[&Str],
) -> (usize, Result<()>) {
    if call.writes_native(&key) {
        drop(key);
        return call
            .ctx
            .call(c"ZADD", c"!v", args)
            .map_or((0, Err(Error::Io(std::io::ErrorKind::Unsupported))), |_| (entries.len(), Ok(())));
    }
    let mut counts = BatchCounts::default();
    let mut all = entries.iter().zip(deadlines);
    let add_all = |set: &mut ZSet| {
        all.try_for_each(|((member, score), &deadline)| {
            set.add_counted(member, score, AddFlags::NONE, deadline, &mut counts)
        })
    };
    let result = match key.update(add_all) {
        Ok(result) => result,
        Err(error) => return (0, Err(error)),
    };
    let scored = counts.added + counts.updated > 0;
    if scored {
        key.ctx.replicate(c"ZS.ZADD", &args[..=2 * counts.processed]);
    }
    // The entry at which memory ran out may have its deadline too.
    for member in args[2..].iter().step_by(2).take(counts.processed + 1) {
        if let Some(deadline) = key.set().and_then(|set| set.deadline(member.bytes())) {
            replicate_deadline(key.ctx, key.name, deadline, &[member]);
        }
    }
    if scored || counts.timed > 0 {
        let timed = entries.iter().zip(deadlines).filter(|(_, deadline)| deadline.is_some());
        key.gave_deadlines(timed.map(|((member, _), _)| member));
        key.changed(c"zadd");
    }
    (counts.processed, result)
}

fn take(call: &Call, args: &[&Str]) {
    let mut key = Key::open(call.ctx, args[0], Mode::Write);
    if let Some(set) = key.set_mut() {
        args[1..].iter().for_each(|member| _ = set.remove(member.bytes()));
        call.ctx.replicate(c"ZS.ZREM", args);
        key.changed(c"zrem");
    } else {
        drop(key);
        call.ctx.call(c"ZREM", c"!v", args);
    }
}

fn transfer_range(call: &Call, source: Option<Key>, part: Part) -> Outcome {
    transfer(call, source, &[], |source, _, chosen| Ok(source.copy(part, chosen)?))
}

pub fn by_range(call: &Call) -> Outcome {
    let (mut part, rest) = match call.args[3..] {
        [word, min, max, ref rest @ ..] if word.is(b"byscore") => (
            Part {
                min: score_bound(min)?,
                max: score_bound(max)?,
                ..Part::first(usize::MAX, Direction::Ascending)
            },
            rest,
        ),
        _ => (Part::first(1, call.args[3].end()?), &call.args[4..]),
    };
    part.limit = trailing_count(rest, Str::count)?.unwrap_or(part.limit);
    let is_from_end = (part.min, part.max) == (Bound::Unbounded, Bound::Unbounded);
    let scope = if is_from_end { Scope::End(part.direction, part.limit) } else { Scope::Whole };
    transfer_range(call, first_filled(call, &call.args[1..2], scope)?, part)
}

pub fn by_range_or_wait(call: &Call) -> Outcome {
    let (end, timeout_ms) = (call.args[3].end()?, call.args[4].timeout()?);
    let count = trailing_count(&call.args[5..], Str::positive_count)?.unwrap_or(1);
    match first_filled(call, &call.args[1..2], Scope::End(end, count))? {
        None if !is_one_key(call) => Err(Refusal::Wait { keys: 1..2, timeout_ms, wanted: Wanted::AnyMember }),
        source => transfer_range(call, source, Part::first(count, end)),
    }
}

pub fn by_name(call: &Call) -> Outcome {
    let (mut rest, mut members, mut must_be_there) = (&call.args[3..], None, None);
    while let [word, after @ ..] = rest {
        match word.keyword().get() {
            condition @ (b"nx" | b"xx") => {
                if must_be_there.replace(condition == b"xx") == Some(condition == b"nx") {
                    return Err(refusal(c"ERR XX and NX options at the same time are not compatible"));
                }
                rest = after;
            }
            _ if members.is_none() => {
                (members, rest) = member_list(rest).map(|(list, after)| (Some(list), after))?
            }
            _ => return Err(SYNTAX),
        }
    }
    let members = members.ok_or(SYNTAX)?;
    let source = first_filled(call, &call.args[1..2], Scope::Members(members))?;
    transfer(call, source, members, |source, destination, chosen| {
        let mut seen = settings::empty_set();
        Ok(chosen.fill(0, |chosen| {
            for member in members {
                if let Some(score) = source.score(member)
                    && must_be_there.is_none_or(|there| there == destination.score(member).is_some())
                    && seen.add(member.bytes(), 0.0)?.outcome == crate::Outcome::Added
                {
                    chosen.push(member.bytes(), score)?;
                }
            }
            Ok(())
        })?)
    })
}
