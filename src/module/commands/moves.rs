//! Moving members from one set to another. Replicas get the effect: an add and a removal.

use super::pops::first_filled;
use crate::alloc::Vec;
use crate::module::args::{By, member_list, trailing_count};
use crate::module::call::{Call, Outcome, Refusal, SYNTAX, refusal};
use crate::module::host::{Owned, Str};
use crate::module::keys::{Key, Mode};
use crate::module::memory::SERVER;
use crate::module::reply::Shape;
use crate::module::settings;
use crate::{AddFlags, BatchCounts, List, Query, Result};

/// Moves the entries that `choose` copies out, given the source and the destination.
fn transfer(
    call: &Call,
    source: Option<Key>,
    choose: impl FnOnce(&Key, &Key, &mut List) -> Outcome,
) -> Outcome {
    let Some(source) = source.filter(|_| !is_one_key(call)) else {
        call.ctx.null_array();
        return Ok(());
    };
    let (destination, mut chosen) =
        (call.open_ours(call.args[2], Mode::Write)?, List::with_allocator(SERVER.0));
    choose(&source, &destination, &mut chosen)?;
    if chosen.is_empty() {
        call.ctx.null_array();
        return Ok(());
    }
    // Both commands are made first, so that nothing but the add itself can fail after a change.
    let (mut add, mut remove) =
        (arguments(destination.name, 2 * chosen.len())?, arguments(source.name, chosen.len())?);
    for (member, score) in chosen.iter() {
        add.extend([Owned::score(score), Owned::new(member)]);
        remove.push(Owned::new(member));
    }
    drop(source);
    let (moved, result) = put(destination, &chosen, Owned::borrow_all(&add));
    if moved > 0 {
        take(call, Owned::borrow_all(&remove[..=moved]))?;
    }
    result?;
    call.ctx.array(moved);
    chosen.iter().for_each(|(member, score)| call.ctx.entry(member, score, Shape::Pairs));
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
fn put(mut key: Key, entries: &List, args: &[&Str]) -> (usize, Result<()>) {
    let mut counts = BatchCounts::default();
    let result = match key.update(|set| set.add_batch(entries.iter(), AddFlags::NONE, &mut counts)) {
        Ok(result) => result,
        Err(error) => return (0, Err(error)),
    };
    if counts.added + counts.updated > 0 {
        key.ctx.replicate(c"ZS.ZADD", &args[..=2 * counts.processed]);
        key.changed(c"zadd");
    }
    (counts.processed, result)
}

fn take(call: &Call, args: &[&Str]) -> Outcome {
    let mut key = call.write()?;
    if let Some(set) = key.set_mut() {
        args[1..].iter().for_each(|member| _ = set.remove(member.bytes()));
        call.ctx.replicate(c"ZS.ZREM", args);
        key.changed(c"zrem");
    }
    Ok(())
}

fn transfer_range(call: &Call, source: Option<Key>, query: &Query) -> Outcome {
    transfer(call, source, |source, _, chosen| {
        Ok(source.set().map_or(Ok(()), |set| set.range(query, chosen))?)
    })
}

pub fn by_range(call: &Call) -> Outcome {
    let query = match call.args[3..] {
        [word, min, max, ref rest @ ..] if word.is(b"byscore") => Query::new(By::Score.range(min, max)?)
            .limit(trailing_count(rest, Str::count)?.unwrap_or(usize::MAX)),
        [word, ref rest @ ..] => {
            Query::first(1, word.end()?).limit(trailing_count(rest, Str::count)?.unwrap_or(1))
        }
        [] => return Err(SYNTAX),
    };
    transfer_range(call, first_filled(call, &call.args[1..2])?, &query)
}

pub fn by_range_or_wait(call: &Call) -> Outcome {
    let (end, timeout_ms) = (call.args[3].end()?, call.args[4].timeout()?);
    let count = trailing_count(&call.args[5..], Str::positive_count)?.unwrap_or(1);
    match first_filled(call, &call.args[1..2])? {
        None if !is_one_key(call) => Err(Refusal::Wait { keys: 1..2, timeout_ms }),
        source => transfer_range(call, source, &Query::first(count, end)),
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
    transfer(call, first_filled(call, &call.args[1..2])?, |source, destination, chosen| {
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
