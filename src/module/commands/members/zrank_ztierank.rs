//! `ZRANK`, `ZREVRANK`, `ZS.ZMRANK` and `ZS.ZTIERANK`.

use crate::Direction;
use crate::Ties;
use crate::module::commands::call::Call;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::args::only_member_list;
use crate::module::protocol::args::trailing_rev;
use crate::module::protocol::refusal::refusal;
use crate::module::protocol::refusal::{Outcome, SYNTAX};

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

pub fn tie_rank(call: &Call) -> Outcome {
    let ties = match call.args[3].keyword().get() {
        b"min" => Ties::Min,
        b"max" => Ties::Max,
        b"dense" => Ties::Dense,
        _ => return Err(refusal(c"ERR syntax error, ties must be MIN, MAX or DENSE")),
    };
    let direction = trailing_rev(&call.args[4..])?;
    match call.read(Scope::Whole)?.view().and_then(|set| set.tie_rank(call.args[2].bytes(), ties, direction))
    {
        Some(rank) => call.ctx.size(rank),
        None => call.ctx.null(),
    }
    Ok(())
}
