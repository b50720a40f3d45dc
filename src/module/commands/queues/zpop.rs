//! `ZPOPMIN`, `ZPOPMAX`, `ZMPOP`, their blocking forms, and `ZS.ZPOPRANGE`.

use crate::internal::AnyList;
use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::host::memory::SERVER;
use crate::module::host::{Owned, Str, quirks};
use crate::module::keyspace::changes::key_mut::KeyMut;
use crate::module::keyspace::changes::replication::verbatim;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::keys::key::{Key, Kind, Mode};
use crate::module::protocol::answer::Answer;
use crate::module::protocol::args::trailing_count;
use crate::module::protocol::refusal::{Outcome, Refusal, SYNTAX, WRONG_TYPE, Wanted};
use crate::module::protocol::reply::Shape;
use crate::module::protocol::scores::By;
use crate::{Direction, Query};
use std::ffi::CStr;

fn event(end: Direction) -> &'static CStr {
    if end == Direction::Ascending { c"zpopmin" } else { c"zpopmax" }
}

pub fn pop(call: &Call, end: Direction) -> Outcome {
    let count = match call.args[2..] {
        [] => None,
        [count] => Some(count.count()?),
        _ => return Err(SYNTAX),
    };
    let mut key = call.write(Scope::End(end, count.unwrap_or(1)))?;
    let Some(mut set) = key.set_mut().filter(|_| count != Some(0)) else {
        call.ctx.array(0);
        return Ok(());
    };
    let span = set.span(&Query::first(count.unwrap_or(1), end))?;
    call.ctx.span(set.view(), &span, if count.is_some() { call.ctx.shape(true) } else { Shape::Flat });
    set.remove_span(&span);
    drop(set);
    key.close(event(end), verbatim);
    Ok(())
}

/// Replicas get the ranks that were removed.
pub fn pop_range(call: &Call) -> Outcome {
    let range = By::Score.range(call.args[2], call.args[3], call.type_of_key(1))?;
    let (mut end, mut count, mut rest) = (Direction::Ascending, None, &call.args[4..]);
    while let Some(word) = rest.split_off_first() {
        match word.keyword().get() {
            b"rev" if end == Direction::Ascending => end = Direction::Descending,
            b"count" if count.is_none() => {
                count = Some(rest.split_off_first().ok_or(SYNTAX)?.positive_count()?)
            }
            _ => return Err(SYNTAX),
        }
    }
    let mut key = call.write(Scope::Whole)?;
    let Some(mut set) = key.set_mut() else {
        call.ctx.null_array();
        return Ok(());
    };
    let span =
        set.span(&Query::new(range.for_type(set.score_type())?).direction(end).limit(count.unwrap_or(1)))?;
    if span.ranks.is_empty() {
        call.ctx.null_array();
        return Ok(());
    }
    call.ctx.span(set.view(), &span, Shape::Pairs);
    set.remove_span(&span);
    drop(set);
    let (first, last) = (span.ranks.start as i64, span.ranks.end as i64 - 1);
    key.close(event(end), |replication| replication.send_removal_of_ranks(first, last));
    Ok(())
}

/// The first of `names` that has members. A client that was woken passes over keys of other types.
pub fn first_filled<'a>(call: &'a Call<'a>, names: &[&'a Str], scope: Scope) -> Outcome<Option<Key<'a>>> {
    for name in names {
        let key = call.open(name, Mode::Write, scope)?;
        match key.kind() {
            _ if call.can_use(&key) => return Ok(Some(key)),
            Kind::Missing => {}
            _ if call.is_woken => {}
            _ => return Err(WRONG_TYPE),
        }
    }
    Ok(None)
}

/// Replies with the key's name and `count` pairs, or with no count, the name, a member and its score.
fn pop_named(call: &Call, mut key: KeyMut, end: Direction, count: Option<usize>) -> Outcome {
    let name = key.name;
    let mut popped = AnyList::with_allocator(SERVER.0);
    key.set_mut().ok_or(Refusal::Forward)?.pop(count.unwrap_or(1), end, &mut popped)?;
    let (len, owned_name) = (popped.len(), Owned::new(name.bytes()));
    call.answer(match count {
        Some(_) => Answer::KeyAndPairs(owned_name, popped),
        None => Answer::KeyAndEntry(owned_name, popped),
    });
    let command = if end == Direction::Ascending { c"ZS.ZPOPMIN" } else { c"ZS.ZPOPMAX" };
    key.close(event(end), |replication| match len {
        1 => replication.send(command, &[]),
        len => replication.send(command, &[&Owned::integer(len as i64)]),
    });
    Ok(())
}

/// The native blocking pops count as two uses of their key, which shows only in its frequency.
fn use_again<'a>(call: &'a Call<'a>, key: Key<'a>) -> Outcome<KeyMut<'a>> {
    if key.frequency().is_none() || call.is_woken && quirks::counts_a_use_before_waking() {
        return Ok(key.into_mut());
    }
    let name = key.name;
    drop(key);
    Ok(call.open(name, Mode::Write, Scope::Members(&[]))?.into_mut())
}

pub fn pop_or_wait(call: &Call, end: Direction) -> Outcome {
    let keys = 1..call.args.len() - 1;
    let timeout_ms = call.args[keys.end].timeout()?;
    match first_filled(call, &call.args[keys.clone()], Scope::End(end, 1))? {
        Some(key) => pop_named(call, use_again(call, key)?, end, None),
        None => Err(Refusal::Wait { keys, timeout_ms, wanted: Wanted::AnyMember }),
    }
}

pub fn pop_many(call: &Call, timeout: Option<&Str>) -> Outcome {
    let first = 2 + usize::from(timeout.is_some());
    let keys = first..first + call.args[first - 1].at_least(1, c"ERR numkeys should be greater than 0")?;
    let end = call.args.get(keys.end).ok_or(SYNTAX)?.end()?;
    let count = trailing_count(&call.args[keys.end + 1..], Str::positive_count)?.unwrap_or(1);
    let timeout = timeout.map(Str::timeout).transpose()?;
    match (first_filled(call, &call.args[keys.clone()], Scope::End(end, count))?, timeout) {
        (Some(key), Some(_)) => return pop_named(call, use_again(call, key)?, end, Some(count)),
        (Some(key), None) => return pop_named(call, key.into_mut(), end, Some(count)),
        (None, Some(timeout_ms)) => {
            return Err(Refusal::Wait { keys, timeout_ms, wanted: Wanted::AnyMember });
        }
        (None, None) => call.answer(Answer::Nothing),
    }
    Ok(())
}
