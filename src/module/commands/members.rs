//! Commands on members by name.

use super::call::Call;
use crate::module::host::Str;
use crate::module::host::memory::SERVER;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::value;
use crate::module::protocol::refusal::{Outcome, SYNTAX, refusal};
use crate::{AddFlags, BatchCounts, Direction, Outcome as Did, ZSet};

/// ZADD's options.
#[derive(Default)]
pub struct AddOptions {
    pub flags: AddFlags,
    count_changed: bool,
}

impl AddOptions {
    /// Says whether `word` is one of them.
    #[inline]
    pub fn read(&mut self, word: &[u8]) -> bool {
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
    pub fn pairs<'a>(&self, rest: &'a [&'a Str]) -> Outcome<&'a [[&'a Str; 2]]> {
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

    pub fn counted(&self, added: usize, updated: usize) -> usize {
        added + if self.count_changed { updated } else { 0 }
    }
}

pub fn entries<'a>(pairs: &[[&'a Str; 2]]) -> Outcome<crate::alloc::Vec<(&'a [u8], f64)>> {
    let mut entries = SERVER.vec(pairs.len())?;
    for [score, member] in pairs {
        entries.push((member.bytes(), score.score()?));
    }
    Ok(entries)
}

/// ZINCRBY is ZADD with `INCR` given, options and all.
pub fn add(call: &Call, flags: AddFlags) -> Outcome {
    let mut options = AddOptions { flags, ..AddOptions::default() };
    let first = 2 + call.args[2..].iter().take_while(|arg| options.read(arg.keyword().get())).count();
    let pairs = options.pairs(&call.args[first..])?;
    let [[score, member]] = pairs else { return add_many(call, &options, pairs) };

    let (score, mut key) = (score.score()?, call.write(Scope::Pairs(pairs))?);
    let added = key.update(|set| set.add_with(member.bytes(), score, options.flags))??;
    let (new, updated) = (added.outcome == Did::Added, added.outcome == Did::Updated);
    let increments = options.flags.has(AddFlags::INCR);
    if increments {
        call.ctx.double_or_null(added.score.filter(|_| added.outcome != Did::Skipped));
    } else {
        call.ctx.size(options.counted(new.into(), updated.into()));
    }
    if new || updated {
        call.ctx.replicate_verbatim();
        key.changed(if increments { c"zincr" } else { c"zadd" });
    }
    Ok(())
}

fn add_many(call: &Call, options: &AddOptions, pairs: &[[&Str; 2]]) -> Outcome {
    let (entries, mut key, mut counts) =
        (entries(pairs)?, call.write(Scope::Pairs(pairs))?, BatchCounts::default());
    let result = key.update(|set| set.add_batch(entries.iter().copied(), options.flags, &mut counts))?;
    if counts.added + counts.updated > 0 {
        match 2 * (pairs.len() - counts.processed) {
            0 => call.ctx.replicate_verbatim(),
            // Memory ran out, and replicas get the part that was done.
            undone => call.ctx.replicate(c"ZS.ZADD", &call.args[1..call.args.len() - undone]),
        }
        key.changed(c"zadd");
    }
    result?;
    call.ctx.size(options.counted(counts.added, counts.updated));
    Ok(())
}

pub fn remove(call: &Call) -> Outcome {
    let mut key = call.write(Scope::Members(&call.args[2..]))?;
    let remove_all = |set: &mut ZSet| match &call.args[2..] {
        [member] => usize::from(set.remove(member.bytes()).is_some()),
        members => set.remove_batch(members.iter().map(|member| member.bytes())),
    };
    let removed = key.set_mut().map_or(0, remove_all);
    call.ctx.size(removed);
    if removed > 0 {
        call.ctx.replicate_verbatim();
        key.changed(c"zrem");
    }
    Ok(())
}

pub fn card(call: &Call) -> Outcome {
    call.ctx.size(call.read(Scope::Unordered)?.len());
    Ok(())
}

pub fn score(call: &Call) -> Outcome {
    let (key, member) = (call.read(Scope::Members(&call.args[2..]))?, call.args[2].bytes());
    call.ctx.double_or_null(key.set_for(member).and_then(|set| set.score(member)));
    Ok(())
}

pub fn scores(call: &Call) -> Outcome {
    let key = call.read(Scope::Members(&call.args[2..]))?;
    let members = call.args[2..].iter().map(|member| member.bytes());
    call.ctx.array(members.len());
    let Some(set) = key.set() else {
        members.for_each(|_| call.ctx.null());
        return Ok(());
    };
    let mut names = call.args[2..].iter();
    set.scores(members, |score| {
        let is_shown = names.next().is_some_and(|name| !key.had_deadlines() || key.shows(name.bytes()));
        call.ctx.double_or_null(score.filter(|_| is_shown));
    });
    Ok(())
}

pub fn rank(call: &Call, direction: Direction) -> Outcome {
    let with_score = match call.args[3..] {
        [] => false,
        [word] if word.is(b"withscore") => true,
        [_] => return Err(SYNTAX),
        _ => return Err(format!("ERR wrong number of arguments for '{}' command", call.name()).into()),
    };
    match call.read(Scope::Whole)?.view().and_then(|set| set.rank_and_score(call.args[2].bytes(), direction))
    {
        None if with_score => call.ctx.null_array(),
        None => call.ctx.null(),
        Some((rank, score)) if with_score => {
            call.ctx.array(2);
            call.ctx.size(rank);
            call.ctx.double(score);
        }
        Some((rank, _)) => call.ctx.size(rank),
    }
    Ok(())
}

pub fn info(call: &Call) -> Outcome {
    let key = call.read(Scope::Unordered)?;
    let Some(set) = key.set() else {
        call.ctx.null();
        return Ok(());
    };
    call.ctx.map(3);
    call.ctx.bulk(b"encoding");
    call.ctx.bulk(set.encoding().name().as_bytes());
    for (name, size) in [("members", key.len()), ("bytes", value::size(set))] {
        call.ctx.bulk(name.as_bytes());
        call.ctx.size(size);
    }
    Ok(())
}
