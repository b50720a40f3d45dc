//! `ZS.ZADDEX`, which is `ZADD` with a score type, a deadline and a cap on the size of the set.

use super::zadd::{AddOptions, entries, open};
use super::zexpire_zttl_zpersist::TimeFormat;
use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::host::{Owned, Str};
use crate::module::keyspace::changes::key_mut::{KeyMut, Notice};
use crate::module::keyspace::changes::replication::Replication;
use crate::module::keyspace::expiry::{self, Scope};
use crate::module::keyspace::rules;
use crate::module::protocol::refusal::{Outcome, refusal};
use crate::{AddFlags, BatchCounts, Direction, Error, Score, ScoreType};
use arrayvec::ArrayVec;
use std::ffi::CStr;

#[derive(Default)]
struct Extras<'a> {
    add: AddOptions,
    /// The arguments that replicas get as they are: ZADD's own options, and the type.
    add_args: Vec<&'a Str>,
    score_type: Option<ScoreType>,
    deadline: Option<u64>,
    cap: Option<(usize, Direction)>,
}

impl<'a> Extras<'a> {
    /// Reads ZADDEX's options off the front of `rest`.
    fn read(call: &Call, rest: &mut &[&'a Str]) -> Outcome<Self> {
        let mut extras = Self::default();
        while let [word, value, ..] = **rest {
            match word.keyword().get() {
                b"ex" => extras.set_deadline(TimeFormat::EX.deadline(call, value)?)?,
                b"px" => extras.set_deadline(TimeFormat::PX.deadline(call, value)?)?,
                b"exat" => extras.set_deadline(TimeFormat::EXAT.deadline(call, value)?)?,
                b"pxat" => extras.set_deadline(TimeFormat::PXAT.deadline(call, value)?)?,
                b"top" => extras.set_cap(value, Direction::Descending)?,
                b"bottom" => extras.set_cap(value, Direction::Ascending)?,
                b"scores" => extras.set_score_type(word, value)?,
                // ZADD's own options have no value.
                option if extras.add.read(option) => {
                    extras.add_args.push(word);
                    *rest = &rest[1..];
                    continue;
                }
                _ => break,
            }
            *rest = &rest[2..];
        }
        Ok(extras)
    }

    fn set_deadline(&mut self, deadline: u64) -> Outcome {
        set_once(&mut self.deadline, deadline, c"ERR only one of EX, PX, EXAT and PXAT can be given")
    }

    fn set_cap(&mut self, count: &Str, end: Direction) -> Outcome {
        let keep = count.at_least(1, c"ERR TOP and BOTTOM need a positive integer")?;
        set_once(&mut self.cap, (keep, end), c"ERR only one of TOP and BOTTOM can be given")
    }

    fn set_score_type(&mut self, keyword: &'a Str, name: &'a Str) -> Outcome {
        set_once(&mut self.score_type, name.score_type()?, c"ERR SCORES can be given only once")?;
        self.add_args.extend([keyword, name]);
        Ok(())
    }
}

fn set_once<T>(option: &mut Option<T>, value: T, if_repeated: &'static CStr) -> Outcome {
    if option.replace(value).is_some() { Err(refusal(if_repeated)) } else { Ok(()) }
}

/// ZADDEX has three steps, each of which is replicated and announced as a change of its own:
///
/// 1. It adds the members, with their deadline.
/// 2. If that has passed already, it removes them again, so that they push no others out.
/// 3. It trims the set to its cap.
pub fn add_ex(call: &Call) -> Outcome {
    let mut rest = &call.args[2..];
    let extras = Extras::read(call, &mut rest)?;
    let pairs = extras.add.pairs(rest)?;
    let already_passed =
        extras.deadline.filter(|&deadline| deadline <= call.now() && rules::deletes_at_once(call.ctx));

    add_with_extras(call, &extras, pairs)?;
    let reopen = || KeyMut::open_quietly(&call.keys, call.args[1]);
    if let Some(deadline) = already_passed {
        expiry::remove_already_expired(reopen(), deadline, pairs.iter().map(|[_, member]| member.bytes()));
    }
    if let Some((keep, end)) = extras.cap {
        trim(reopen(), keep, end);
    }
    Ok(())
}

/// The first step, and the reply.
fn add_with_extras(call: &Call, extras: &Extras, pairs: &[[&Str; 2]]) -> Outcome {
    let Extras { add, deadline, .. } = extras;
    let scope = if extras.cap.is_some() { Scope::Whole } else { Scope::Pairs(pairs) };
    let (mut key, score_type, entries) =
        open(call, scope, extras.score_type, (add.flags, pairs), |score_type| entries(pairs, score_type))?;
    let mut counts = BatchCounts::default();
    let result = key.update(score_type, |set| {
        set.add_batch_until(entries.iter().copied(), add.flags, *deadline, &mut counts)
    })?;
    let increments = add.flags.has(AddFlags::INCR);
    let incremented =
        key.set().filter(|_| increments && counts.skipped() == 0).and_then(|set| set.score(entries[0].0));

    key.close_with(Notice::Events(&events_of(add, &counts)), |replication| {
        if let Some(deadline) = *deadline {
            note_deadlines(replication, deadline, &entries);
        }
        let (done, undone) = pairs.split_at(counts.processed);
        replicate_with_extras(replication, extras, done);
        // The member at which memory ran out has its old score, but may have the new deadline.
        if let (Err(Error::OutOfMemory), [[_, member], ..]) = (result, undone) {
            replication.send_deadline_of(member);
        }
    });
    result?;
    if increments {
        call.ctx.score_or_null(incremented);
    } else {
        call.ctx.size(add.counted(counts.added, counts.updated));
    }
    Ok(())
}

fn events_of(add: &AddOptions, counts: &BatchCounts) -> ArrayVec<&'static CStr, 2> {
    let mut events = ArrayVec::new();
    if counts.added + counts.updated > 0 {
        events.push(add.event());
    }
    // If no score has changed, a change can only be to a deadline.
    if counts.timed() > 0 || events.is_empty() {
        events.push(c"zexpire");
    }
    events
}

/// Tells the key which of the members now have the deadline. An option such as `NX` may have skipped the others.
fn note_deadlines(replication: &Replication, deadline: u64, entries: &[(&[u8], Score)]) {
    let key = replication.key;
    let has_it = |member: &&[u8]| key.set().is_some_and(|set| set.deadline(member) == Some(deadline));
    key.gave_deadlines(entries.iter().map(|&(member, _)| member).filter(has_it));
}

/// Replicas get the add with an absolute time, and without the cap.
fn replicate_with_extras(replication: &Replication, extras: &Extras, pairs: &[[&Str; 2]]) {
    if pairs.is_empty() {
        return;
    }
    let time = extras.deadline.map(|deadline| [Owned::new(b"PXAT"), Owned::integer(deadline as i64)]);
    let time = time.as_ref().map_or(&[][..], |time| Owned::borrow_all(time));
    replication.send(c"ZS.ZADDEX", &[&extras.add_args[..], time, pairs.as_flattened()].concat());
}

fn trim(mut key: KeyMut, keep: usize, end: Direction) {
    let removed = key.set_mut().map_or(0, |mut set| set.trim(keep, end)) as i64;
    key.close(c"zremrangebyrank", |replication| match end {
        Direction::Descending => replication.send_removal_of_ranks(0, removed - 1),
        Direction::Ascending => replication.send_removal_of_ranks(-removed, -1),
    });
}
