//! `ZMOVE`, `BZMOVE` and `ZMOVEMEMBER`, which move members from one set to another. Replicas get the effect: an add
//! and a removal. A member takes its deadline along.
//!
//! One key is open at a time. A move copies its entries out of the source, adds them to the destination, and only then
//! removes them from the source. So a failure on the way loses none.

use super::zpop::first_filled;
use crate::internal::Seq;
use crate::internal::Vec;
use crate::internal::methods::*;
use crate::internal::{AnyList, AnySet, Part};
use crate::module::commands::call::Call;
use crate::module::host::memory::SERVER;
use crate::module::host::{CallFlags, Owned, Str};
use crate::module::keyspace::changes::key_mut::KeyMut;
use crate::module::keyspace::changes::replication::Replication;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::keys::key::{Key, Kind, Mode};
use crate::module::keyspace::settings;
use crate::module::protocol::answer::Answer;
use crate::module::protocol::args::{member_list, trailing_count};
use crate::module::protocol::refusal::{
    NATIVE_HAS_NO_DEADLINES, Outcome, Refusal, SYNTAX, WRONG_TYPE, Wanted, different_types, refusal,
};
use crate::module::protocol::scores::ScoreBound;
use crate::{AddFlags, BatchCounts, Direction, Result, Score, ScoreType};

/// The entries that a command has chosen from its source.
struct Chosen {
    entries: AnyList,
    score_type: ScoreType,
    /// Whether they must arrive from the last to the first.
    is_reversed: bool,
    /// `NX` or `XX`: only those move that the destination lacks, or has.
    must_be_there: Option<bool>,
}

struct Move {
    member: Owned,
    score: Score,
    deadline: Option<u64>,
}

/// Moves the entries that `choose` takes from the source, if there is one.
fn transfer(call: &Call, source: Option<Key>, choose: impl FnOnce(&Key) -> Outcome<Chosen>) -> Outcome {
    let Some(source) = source.filter(|_| !is_one_key(call)) else {
        call.answer(Answer::Nothing);
        return Ok(());
    };
    let Chosen { mut entries, score_type, is_reversed, must_be_there } = choose(&source)?;
    let mut moves = SERVER.vec(entries.len())?;
    moves.extend(entries.iter().map(|(member, score)| Move {
        member: Owned::new(member),
        score,
        deadline: source.set().and_then(|set| set.deadline(member)),
    }));
    drop(source);

    let destination = open_destination(call, &entries, score_type)?;
    if let Some(must_be_there) = must_be_there {
        moves.retain(|it| destination.score(&it.member).is_some() == must_be_there);
        entries.fill(score_type, 0, |entries| {
            moves.iter().try_for_each(|it| entries.push(it.member.bytes(), score_type.key(it.score)?))
        })?;
    }
    if moves.is_empty() {
        call.answer(Answer::Nothing);
        return Ok(());
    }
    if is_reversed {
        moves.reverse();
    }
    carry_out(call, destination, score_type, &moves)?;
    call.answer(Answer::Pairs(entries));
    Ok(())
}

fn is_one_key(call: &Call) -> bool {
    call.args[1].bytes() == call.args[2].bytes()
}

fn open_destination<'a>(call: &'a Call<'a>, entries: &AnyList, score_type: ScoreType) -> Outcome<Key<'a>> {
    let destination = call.open(call.args[2], Mode::Write, Scope::Entries(entries))?;
    if destination.kind() != Kind::Missing && !call.can_use(&destination) {
        return Err(WRONG_TYPE);
    }
    match destination.score_type() {
        Some(other) if other != score_type => Err(different_types([score_type, other])),
        _ => Ok(destination),
    }
}

fn carry_out(call: &Call, destination: Key, score_type: ScoreType, moves: &[Move]) -> Outcome {
    // The arguments of both commands are made first, so that nothing but the add itself can fail after a change.
    let mut scores = SERVER.vec(moves.len())?;
    scores.extend(moves.iter().map(|it| Owned::score(it.score)));
    let (mut add, mut remove): (Vec<&Str>, Vec<&Str>) =
        (SERVER.vec(1 + 2 * moves.len())?, SERVER.vec(1 + moves.len())?);
    add.push(call.args[2]);
    remove.push(call.args[1]);
    for (it, score) in moves.iter().zip(scores.iter()) {
        add.extend([&**score, &it.member]);
        remove.push(&it.member);
    }

    let (moved, result) = if score_type == ScoreType::FLOAT && call.writes_native(&destination) {
        if moves.iter().any(|it| it.deadline.is_some()) {
            return Err(NATIVE_HAS_NO_DEADLINES);
        }
        drop(destination);
        call.run_server_command(c"ZADD", CallFlags::REPLICATE, &add)?;
        (moves.len(), Ok(()))
    } else {
        put(destination.into_mut(), score_type, moves, &add[1..])
    };
    if moved > 0 {
        take(call, &remove[..=moved]);
    }
    Ok(result?)
}

/// Says how many entries the destination took. That is all of them, unless memory ran out. `pairs` has each one's
/// score and member.
fn put(mut key: KeyMut, score_type: ScoreType, moves: &[Move], pairs: &[&Str]) -> (usize, Result<()>) {
    let mut counts = BatchCounts::default();
    let add_all = |set: &mut AnySet| {
        moves.iter().try_for_each(|it| {
            set.add_counted(it.member.bytes(), it.score, AddFlags::NONE, it.deadline, &mut counts)
        })
    };
    let result = match key.update(score_type, add_all) {
        Ok(result) => result,
        Err(error) => return (0, Err(error)),
    };
    key.close(c"zadd", |replication| {
        let with_deadlines = moves.iter().filter(|it| it.deadline.is_some());
        replication.key.gave_deadlines(with_deadlines.map(|it| it.member.bytes()));
        replicate_add(replication, score_type, &pairs[..2 * counts.processed]);
        // The entry at which memory ran out may have its deadline too.
        for it in moves.iter().take(counts.processed + 1) {
            replication.send_deadline_of(&it.member);
        }
    });
    (counts.processed, result)
}

fn replicate_add(replication: &Replication, score_type: ScoreType, pairs: &[&Str]) {
    if pairs.is_empty() {
        return;
    }
    if score_type == ScoreType::FLOAT {
        replication.send(c"ZS.ZADD", pairs);
    } else {
        let option = Owned::scores_option(score_type);
        replication.send(c"ZS.ZADDEX", &[Owned::borrow_all(&option), pairs].concat());
    }
}

/// `args` are the source's name and the members to remove.
fn take(call: &Call, args: &[&Str]) {
    let (mut key, members) = (KeyMut::open_quietly(&call.keys, args[0]), &args[1..]);
    let remove_all = |set: &mut AnySet| members.iter().for_each(|member| _ = set.remove(member.bytes()));
    if key.set_mut().as_deref_mut().map(remove_all).is_some() {
        key.close(c"zrem", |replication| replication.send(c"ZS.ZREM", members));
    } else {
        call.note_server_key(&key, Mode::Write);
        drop(key);
        let _ = call.run_server_command(c"ZREM", CallFlags::REPLICATE, args);
    }
}

fn transfer_range(call: &Call, source: Option<Key>, part: Part) -> Outcome {
    transfer(call, source, |source| {
        let score_type = source.score_type().expect("the source exists");
        // Equal scores must arrive in the order in which they came to the source.
        let is_reversed = match score_type.seq() {
            Seq::EarlierFirst => part.direction == Direction::Descending,
            Seq::LaterFirst => part.direction == Direction::Ascending,
            _ => false,
        };
        let mut entries = AnyList::with_allocator(SERVER.0);
        source.copy(part, &mut entries)?;
        Ok(Chosen { entries, score_type, is_reversed, must_be_there: None })
    })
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
    transfer(call, source, |source| {
        let (mut entries, mut seen) = (AnyList::with_allocator(SERVER.0), settings::empty_set());
        let score_type = source.score_type().expect("the source exists");
        entries.fill(score_type, 0, |entries| {
            for member in members {
                if let Some(score) = source.score(member)
                    && seen.add(member.bytes(), 0.0.into())?.outcome == crate::Outcome::Added
                {
                    entries.push(member.bytes(), score_type.key(score)?)?;
                }
            }
            Ok(())
        })?;
        Ok(Chosen { entries, score_type, is_reversed: false, must_be_there })
    })
}
