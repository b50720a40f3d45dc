//! `ZADD` and `ZINCRBY`.

use crate::internal::AnySet;
use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::host::Str;
use crate::module::host::memory::SERVER;
use crate::module::keyspace::changes::key_mut::KeyMut;
use crate::module::keyspace::changes::replication::verbatim;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::refusal::{Outcome, SYNTAX, different_types, refusal};
use crate::{AddFlags, BatchCounts, Score, ScoreType};
use std::ffi::CStr;

/// ZADD's options.
#[derive(Default)]
pub(super) struct AddOptions {
    pub(super) flags: AddFlags,
    count_changed: bool,
}

impl AddOptions {
    /// Takes `word` if it is one of these options, and says whether it was.
    #[inline]
    pub(super) fn read(&mut self, word: &[u8]) -> bool {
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
    pub(super) fn pairs<'a>(&self, rest: &'a [&'a Str]) -> Outcome<&'a [[&'a Str; 2]]> {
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

    pub(super) fn event(&self) -> &'static CStr {
        if self.flags.has(AddFlags::INCR) { c"zincr" } else { c"zadd" }
    }

    pub(super) fn counted(&self, added: usize, updated: usize) -> usize {
        added + if self.count_changed { updated } else { 0 }
    }
}

pub(super) fn entries<'a>(
    pairs: &[[&'a Str; 2]],
    score_type: ScoreType,
) -> Outcome<crate::internal::Vec<(&'a [u8], Score)>> {
    let mut entries = SERVER.vec(pairs.len())?;
    for [score, member] in pairs {
        entries.push((member.bytes(), score.score(score_type)?));
    }
    Ok(entries)
}

/// Opens the key, and has `read` read the scores. As for the native command, a bad score is reported before a bad key.
/// The scores are read as the type that the first of these cases gives:
///
/// 1. The set exists. Its type counts, and it is an error if the command has `asked` for another.
/// 2. The command has `asked` for a type, which the new set gets.
/// 3. The key is missing and the command has `XX`, so nothing will be added. The key may have been a typed set until
///    just now, so any type that fits the first score will do.
/// 4. Otherwise the type is `float`.
#[inline(always)]
pub(super) fn open<'a, T>(
    call: &'a Call<'a>,
    scope: Scope,
    asked: Option<ScoreType>,
    (flags, pairs): (AddFlags, &[[&Str; 2]]),
    read: impl Fn(ScoreType) -> Outcome<T>,
) -> Outcome<(KeyMut<'a>, ScoreType, T)> {
    // The native command does not use its key if a score is bad. So an unprefixed call reads its scores first.
    let as_floats = match call.is_unprefixed.then(|| read(ScoreType::FLOAT)) {
        Some(Err(refusal)) if !may_be_typed(call, flags) => return Err(refusal),
        as_floats => as_floats.and_then(Result::ok),
    };
    let key = call.write(scope);
    let found = key.as_ref().ok().and_then(|key| key.set()).map(AnySet::score_type);
    if let Some((found, asked)) = found.zip(asked).filter(|(found, asked)| found != asked) {
        return Err(different_types([found, asked]));
    }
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

/// Whether scores that are no floats could still be right for the command's key.
#[cold]
fn may_be_typed(call: &Call, flags: AddFlags) -> bool {
    call.type_of_key(1)().map_or(flags.has(AddFlags::XX), |score_type| score_type != ScoreType::FLOAT)
}

/// `ZADD`, and `ZINCRBY` if `flags` has `INCR`. Like the native `ZINCRBY`, that one reads `ZADD`'s options too.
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
