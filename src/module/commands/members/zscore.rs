//! Commands that read or remove members by name, or describe a set.

use crate::internal::AnySet;
use crate::internal::methods::*;
use crate::module::commands::call::Call;
use crate::module::keyspace::changes::replication::verbatim;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::keys::key::Mode;
use crate::module::keyspace::keys::value;
use crate::module::protocol::args::only_member_list;
use crate::module::protocol::refusal::{Outcome, SYNTAX};
use crate::{Direction, ScoreType};

pub fn remove(call: &Call) -> Outcome {
    let mut key = call.write(Scope::Members(&call.args[2..]))?;
    let remove_all = |set: &mut AnySet| match &call.args[2..] {
        [member] => usize::from(set.remove(member.bytes()).is_some()),
        members => set.remove_batch(members.iter().map(|member| member.bytes())),
    };
    let removed = key.set_mut().map_or(0, remove_all);
    call.ctx.size(removed);
    key.close(c"zrem", verbatim);
    Ok(())
}

pub fn card(call: &Call) -> Outcome {
    call.ctx.size(call.read(Scope::Unordered)?.len());
    Ok(())
}

pub fn score(call: &Call) -> Outcome {
    let (key, member) = (call.read(Scope::Members(&call.args[2..]))?, call.args[2].bytes());
    call.ctx.score_or_null(key.set_for(member).and_then(|set| set.score(member)));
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
        call.ctx.score_or_null(score.filter(|_| is_shown));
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
            call.ctx.score(score);
        }
        Some((rank, _)) => call.ctx.size(rank),
    }
    Ok(())
}

pub fn ranks(call: &Call) -> Outcome {
    let (direction, list) = match &call.args[2..] {
        [word, list @ ..] if word.is(b"rev") => (Direction::Descending, list),
        list => (Direction::Ascending, list),
    };
    let (members, key) = (only_member_list(list)?, call.read(Scope::Whole)?);
    call.ctx.array(members.len());
    let send = |rank: Option<usize>| rank.map_or_else(|| call.ctx.null(), |rank| call.ctx.size(rank));
    match key.view() {
        Some(set) => set.ranks(members.iter().map(|member| member.bytes()), direction, send),
        None => members.iter().for_each(|_| send(None)),
    }
    Ok(())
}

pub fn info(call: &Call) -> Outcome {
    let key = call.open_ours(call.args[1], Mode::unnoticed(call.ctx), Scope::Unordered)?;
    let Some(set) = key.set() else {
        call.ctx.null();
        return Ok(());
    };
    let is_typed = set.score_type() != ScoreType::FLOAT;
    call.ctx.map(3 + usize::from(is_typed));
    call.ctx.bulk(b"encoding");
    call.ctx.bulk(set.encoding().name().as_bytes());
    for (name, size) in [("members", key.len()), ("bytes", value::size(set))] {
        call.ctx.bulk(name.as_bytes());
        call.ctx.size(size);
    }
    if is_typed {
        call.ctx.bulk(b"scores");
        call.ctx.bulk(set.score_type().name().as_bytes());
    }
    Ok(())
}
