//! ZADD, ZINCRBY and ZADDEX.

use super::zexpire_zttl_zpersist::TimeFormat;
use crate::internal::AnySet;
use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::host::memory::SERVER;
use crate::module::host::{Owned, Str};
use crate::module::keyspace::changes::key_mut::{KeyMut, Notice};
use crate::module::keyspace::changes::replication::{Replication, verbatim};
use crate::module::keyspace::expiry::{self, Scope};
use crate::module::keyspace::rules;
use crate::module::protocol::refusal::{Outcome, SYNTAX, different_types, refusal};
use crate::{AddFlags, BatchCounts, Direction, Error, Score, ScoreType};
use arrayvec::ArrayVec;
use std::ffi::CStr;

/// ZADD's options.
#[derive(Default)]
struct AddOptions {
    flags: AddFlags,
    count_changed: bool,
}

impl AddOptions {
    /// Says whether `word` is one of them.
    #[inline]
    fn read(&mut self, word: &[u8]) -> bool {
        let flag = match word {
            b"nx" => AddFlags::NX,
            b"xx" => AddFlags::XX,
            b"gt" => AddFlags::GT,
            b"lt" => AddFlags::LT,
            b"incr" => AddFlags::INCR,
            b"ch" => AddFlags::NONE,
            _ => return false,
        };
        self.flags = self.flags | flag;
        self.count_changed |= flag == AddFlags::NONE;
        true
    }

    /// Checks the options, and splits what follows them into score and member.
    #[inline]
    fn pairs<'a>(&self, rest: &'a [&'a Str]) -> Outcome<&'a [[&'a Str; 2]]> {
        match rest.as_chunks() {
            ([], _) | (_, [_]) => Err(SYNTAX),
            _ if self.flags.has(AddFlags::NX | AddFlags::XX) => {
                Err(refusal(c"ERR XX and NX options at the same time are not compatible"))
            }
            _ if self.flags.check().is_err() => {
                Err(refusal(c"ERR GT, LT, and/or NX options at the same time are not compatible"))
            }
            ([_, _, ..], _) if self.flags.has(AddFlags::INCR) => {
                Err(refusal(c"ERR INCR option supports a single increment-element pair"))
            }
            (pairs, _) => Ok(pairs),
        }
    }

    fn event(&self) -> &'static CStr {
        if self.flags.has(AddFlags::INCR) { c"zincr" } else { c"zadd" }
    }

    fn counted(&self, added: usize, updated: usize) -> usize {
        added + if self.count_changed { updated } else { 0 }
    }
}

fn entries<'a>(
    pairs: &[[&'a Str; 2]],
    score_type: ScoreType,
) -> Outcome<crate::internal::Vec<(&'a [u8], Score)>> {
    let mut entries = SERVER.vec(pairs.len())?;
    for [score, member] in pairs {
        entries.push((member.bytes(), score.score(score_type)?));
    }
    Ok(entries)
}

/// Opens the key, and has `read` read the scores as its type, which must be `asked` if that is given. As for the
/// native command, a bad score is reported before a bad key.
#[inline(always)]
fn open<'a, T>(
    call: &'a Call<'a>,
    scope: Scope,
    asked: Option<ScoreType>,
    (flags, pairs): (AddFlags, &[[&Str; 2]]),
    read: impl Fn(ScoreType) -> Outcome<T>,
) -> Outcome<(KeyMut<'a>, ScoreType, T)> {
    // The native command does not use its key if a score is bad. So a plain call reads its scores first.
    let as_floats = match call.plain.then(|| read(ScoreType::FLOAT)) {
        Some(Err(refusal)) if !may_be_typed(call, flags) => return Err(refusal),
        as_floats => as_floats.and_then(Result::ok),
    };
    let key = call.write(scope);
    let found = key.as_ref().ok().and_then(|key| key.set()).map(AnySet::score_type);
    if let Some((found, asked)) = found.zip(asked).filter(|(found, asked)| found != asked) {
        return Err(different_types([found, asked]));
    }
    // With XX a missing key stays missing, and it may have been a typed set until just now.
    let if_missing = || {
        if flags.has(AddFlags::XX) && key.is_ok() { pairs[0][0].apparent_type() } else { ScoreType::FLOAT }
    };
    let score_type = found.or(asked).unwrap_or_else(if_missing);
    let scores = match as_floats {
        Some(scores) if score_type == ScoreType::FLOAT => scores,
        _ => read(score_type)?,
    };
    Ok((key?, score_type, scores))
}

#[cold]
fn may_be_typed(call: &Call, flags: AddFlags) -> bool {
    call.type_of_key(1)().map_or(flags.has(AddFlags::XX), |score_type| score_type != ScoreType::FLOAT)
}

/// ZINCRBY is ZADD with `INCR` given, options and all.
pub fn add(call: &Call, flags: AddFlags) -> Outcome {
    let mut options = AddOptions { flags, ..AddOptions::default() };
    let first = 2 + call.args[2..].iter().take_while(|arg| options.read(arg.keyword().get())).count();
    let pairs = options.pairs(&call.args[first..])?;
    let [[score, member]] = pairs else { return add_many(call, &options, pairs) };

    let (mut key, score_type, score) =
        open(call, Scope::Pairs(pairs), None, (options.flags, pairs), |score_type| score.score(score_type))?;
    let added = key.update(score_type, |set| set.add_with(member.bytes(), score, options.flags))??;
    if options.flags.has(AddFlags::INCR) {
        call.ctx.score_or_null(added.score.filter(|_| added.outcome != crate::Outcome::Skipped));
    } else {
        let (is_new, is_updated) =
            (added.outcome == crate::Outcome::Added, added.outcome == crate::Outcome::Updated);
        call.ctx.size(options.counted(is_new.into(), is_updated.into()));
    }
    key.close(options.event(), verbatim);
    Ok(())
}

fn add_many(call: &Call, options: &AddOptions, pairs: &[[&Str; 2]]) -> Outcome {
    let (mut key, score_type, entries) =
        open(call, Scope::Pairs(pairs), None, (options.flags, pairs), |score_type| {
            entries(pairs, score_type)
        })?;
    let mut counts = BatchCounts::default();
    let result =
        key.update(score_type, |set| set.add_batch(entries.iter().copied(), options.flags, &mut counts))?;
    key.close(c"zadd", |replication| match 2 * (pairs.len() - counts.processed) {
        0 => verbatim(replication),
        // Memory ran out, and replicas get the part that was done.
        undone => replication.send(c"ZS.ZADD", &call.args[2..call.args.len() - undone]),
    });
    result?;
    call.ctx.size(options.counted(counts.added, counts.updated));
    Ok(())
}

#[derive(Default)]
struct Extras<'a> {
    add: AddOptions,
    /// The arguments that replicas get as they are: ZADD's own options, and the type.
    add_args: Vec<&'a Str>,
    score_type: Option<ScoreType>,
    deadline: Option<u64>,
    cap: Option<(usize, Direction)>,
}

/// Reads ZADDEX's options off the front of `rest`.
fn extras<'a>(call: &Call, rest: &mut &[&'a Str]) -> Outcome<Extras<'a>> {
    let mut extras = Extras::default();
    while let [word, value, ..] = **rest {
        let keyword = word.keyword();
        let format = [
            (&b"ex"[..], TimeFormat::EX),
            (b"px", TimeFormat::PX),
            (b"exat", TimeFormat::EXAT),
            (b"pxat", TimeFormat::PXAT),
        ]
        .into_iter()
        .find_map(|(name, format)| (name == keyword.get()).then_some(format));
        let taken = match (keyword.get(), format) {
            (_, Some(format)) => match extras.deadline.replace(format.deadline(call, value)?) {
                Some(_) => return Err(refusal(c"ERR only one of EX, PX, EXAT and PXAT can be given")),
                None => 2,
            },
            (end @ (b"top" | b"bottom"), _) => {
                let keep = value.at_least(1, c"ERR TOP and BOTTOM need a positive integer")?;
                match extras
                    .cap
                    .replace((keep, if end == b"top" { Direction::Descending } else { Direction::Ascending }))
                {
                    Some(_) => return Err(refusal(c"ERR only one of TOP and BOTTOM can be given")),
                    None => 2,
                }
            }
            (b"scores", _) => match extras.score_type.replace(value.score_type()?) {
                Some(_) => return Err(refusal(c"ERR SCORES can be given only once")),
                None => {
                    extras.add_args.extend([word, value]);
                    2
                }
            },
            (option, _) if extras.add.read(option) => {
                extras.add_args.push(word);
                1
            }
            _ => break,
        };
        *rest = &rest[taken..];
    }
    Ok(extras)
}

/// ZADDEX has three steps, each of which is replicated and announced as a change of its own:
///
/// 1. It adds the members, with their deadline.
/// 2. If that has passed already, it removes them again, so that they push no others out.
/// 3. It trims the set to its cap.
pub fn add_ex(call: &Call) -> Outcome {
    let mut rest = &call.args[2..];
    let extras = extras(call, &mut rest)?;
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

    let mut events = ArrayVec::<_, 2>::new();
    if counts.added + counts.updated > 0 {
        events.push(add.event());
    }
    // If no score has changed, a change can only be to a deadline.
    if counts.timed() > 0 || events.is_empty() {
        events.push(c"zexpire");
    }
    key.close_with(Notice::Events(&events), |replication| {
        if let Some(deadline) = *deadline {
            let key = replication.key;
            let has_it = |member: &&[u8]| key.set().is_some_and(|set| set.deadline(member) == Some(deadline));
            key.gave_deadlines(entries.iter().map(|&(member, _)| member).filter(has_it));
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
    let removed = key.set_mut().map_or(0, |set| set.trim(keep, end)) as i64;
    key.close(c"zremrangebyrank", |replication| match end {
        Direction::Descending => replication.send_removal_of_ranks(0, removed - 1),
        Direction::Ascending => replication.send_removal_of_ranks(-removed, -1),
    });
}
