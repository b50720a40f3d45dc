//! `ZSCORE` and `ZMSCORE`.

use crate::module::commands::call::Call;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::refusal::Outcome;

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
