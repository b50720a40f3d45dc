//! Moving members from one set to another. Replicas get the effect: an add and a removal.
//! A member takes its deadline along.

use super::call::Call;
use super::deadlines::replicate_deadline;
use super::pops::first_filled;
use crate::module::host::memory::SERVER;
use crate::module::host::{Owned, Str};
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::key::{Key, Kind, Mode};
use crate::module::keyspace::settings;
use crate::module::protocol::answer::Answer;
use crate::module::protocol::args::{member_list, trailing_count};
use crate::module::protocol::refusal::{
    NATIVE_HAS_NO_DEADLINES, Outcome, Refusal, SYNTAX, WRONG_TYPE, Wanted, different_types, refusal,
};
use crate::module::protocol::scores::ScoreBound;
use crate::score::Seq;
use crate::set::{AnyList, AnySet, Part};
use crate::{AddFlags, BatchCounts, Direction, Error, Result, Score, ScoreType};

struct Move<'a> {
    member: &'a [u8],
    score: Score,
    deadline: Option<u64>,
}

/// Moves the entries that `choose` copies out, given the source and the destination. Of the destination, it may
/// look at `candidates`. They arrive there in their order, or with `is_reversed` from the last.
fn transfer(
    call: &Call,
    source: Option<Key>,
    candidates: &[&Str],
    is_reversed: bool,
    choose: impl FnOnce(&Key, &Key, &mut AnyList) -> Outcome,
) -> Outcome {
    let Some(source) = source.filter(|_| !is_one_key(call)) else {
        call.answer(Answer::Nothing);
        return Ok(());
    };
    let mut destination = call.open(call.args[2], Mode::Write, Scope::Members(candidates))?;
    let mut chosen = AnyList::with_allocator(SERVER.0);
    if destination.kind() != Kind::Missing && !call.can_use(&destination) {
        return Err(WRONG_TYPE);
    }
    let score_type = source.score_type().expect("the source exists");
    if let Some(other) = destination.score_type().filter(|&other| other != score_type) {
        return Err(different_types([score_type, other]));
    }
    choose(&source, &destination, &mut chosen)?;
    if chosen.is_empty() {
        call.answer(Answer::Nothing);
        return Ok(());
    }
    // Both commands are made first, so that nothing but the add itself can fail after a change.
    let mut moves = SERVER.vec(chosen.len())?;
    moves.extend(chosen.iter().map(|(member, score)| Move {
        member,
        score,
        deadline: source.set().and_then(|set| set.deadline(member)),
    }));
    if is_reversed {
        moves.reverse();
    }
    let (mut add, mut remove) = (SERVER.vec(2 * moves.len())?, SERVER.vec(1 + moves.len())?);
    remove.push(Owned::new(source.name.bytes()));
    for &Move { member, score, .. } in &moves {
        add.extend([Owned::score(score), Owned::new(member)]);
        remove.push(Owned::new(member));
    }
    if goes_native(call, &destination, score_type) && moves.iter().any(|it| it.deadline.is_some()) {
        return Err(NATIVE_HAS_NO_DEADLINES);
    }
    drop(source);
    if destination.had_deadlines() {
        drop(destination);
        destination = call.open(call.args[2], Mode::Write, Scope::Entries(&chosen))?;
    }
    let (moved, result) = put(call, destination, score_type, &moves, Owned::borrow_all(&add));
    if moved > 0 {
        take(call, Owned::borrow_all(&remove[..=moved]));
    }
    result?;
    drop(moves);
    call.answer(Answer::Pairs(chosen));
    Ok(())
}

fn is_one_key(call: &Call) -> bool {
    call.args[1].bytes() == call.args[2].bytes()
}

fn goes_native(call: &Call, destination: &Key, score_type: ScoreType) -> bool {
    score_type == ScoreType::FLOAT && call.writes_native(destination)
}

/// Says how many entries the destination took. That is all of them, unless memory ran out. `pairs` has each one's
/// score and member.
fn put(
    call: &Call,
    mut key: Key,
    score_type: ScoreType,
    moves: &[Move],
    pairs: &[&Str],
) -> (usize, Result<()>) {
    let name = key.name;
    if goes_native(call, &key, score_type) {
        drop(key);
        return call
            .ctx
            .call(c"ZADD", c"!v", &[&[name], pairs].concat())
            .map_or((0, Err(Error::Io(std::io::ErrorKind::Unsupported))), |_| (moves.len(), Ok(())));
    }
    let mut counts = BatchCounts::default();
    let add_all = |set: &mut AnySet| {
        moves
            .iter()
            .try_for_each(|it| set.add_counted(it.member, it.score, AddFlags::NONE, it.deadline, &mut counts))
    };
    let result = match key.update(score_type, add_all) {
        Ok(result) => result,
        Err(error) => return (0, Err(error)),
    };
    let (scored, done) = (counts.added + counts.updated > 0, &pairs[..2 * counts.processed]);
    if scored && score_type == ScoreType::FLOAT {
        key.ctx.replicate(c"ZS.ZADD", &[&[name], done].concat());
    } else if scored {
        let option = Owned::scores_option(score_type);
        key.ctx.replicate(c"ZS.ZADDEX", &[&[name], Owned::borrow_all(&option), done].concat());
    }
    // The entry at which memory ran out may have its deadline too.
    for member in pairs[1..].iter().step_by(2).take(counts.processed + 1) {
        if let Some(deadline) = key.set().and_then(|set| set.deadline(member.bytes())) {
            replicate_deadline(key.ctx, name, deadline, &[member]);
        }
    }
    if scored || counts.timed > 0 {
        key.gave_deadlines(moves.iter().filter(|it| it.deadline.is_some()).map(|it| it.member));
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
    // Equal scores must arrive in the order in which they came to the source.
    let is_reversed = match source.as_ref().and_then(Key::score_type).map(ScoreType::seq) {
        Some(Seq::EarlierFirst) => part.direction == Direction::Descending,
        Some(Seq::LaterFirst) => part.direction == Direction::Ascending,
        _ => false,
    };
    transfer(call, source, &[], is_reversed, |source, _, chosen| Ok(source.copy(part, chosen)?))
}

pub fn by_range(call: &Call) -> Outcome {
    match call.args[3..] {
        [word, min, max, ref rest @ ..] if word.is(b"byscore") => {
            let (min, max) =
                (ScoreBound::read(min, call.type_of_key(1))?, ScoreBound::read(max, call.type_of_key(1))?);
            let limit = trailing_count(rest, Str::count)?.unwrap_or(usize::MAX);
            let (source, mut part) = (
                first_filled(call, &call.args[1..2], Scope::Whole)?,
                Part::first(limit, Direction::Ascending),
            );
            if let Some(score_type) = source.as_ref().and_then(Key::score_type) {
                (part.min, part.max) = (min.for_type(score_type)?, max.for_type(score_type)?);
            }
            transfer_range(call, source, part)
        }
        _ => {
            let (end, count) =
                (call.args[3].end()?, trailing_count(&call.args[4..], Str::count)?.unwrap_or(1));
            let source = first_filled(call, &call.args[1..2], Scope::End(end, count))?;
            transfer_range(call, source, Part::first(count, end))
        }
    }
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
    transfer(call, source, members, false, |source, destination, chosen| {
        let mut seen = settings::empty_set();
        let score_type = source.score_type().expect("the source exists");
        Ok(chosen.fill(score_type, 0, |chosen| {
            for member in members {
                if let Some(score) = source.score(member)
                    && must_be_there.is_none_or(|there| there == destination.score(member).is_some())
                    && seen.add(member.bytes(), 0.0.into())?.outcome == crate::Outcome::Added
                {
                    chosen.push(member.bytes(), score_type.key(score)?)?;
                }
            }
            Ok(())
        })?)
    })
}
