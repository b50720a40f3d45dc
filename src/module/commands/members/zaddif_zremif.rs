//! `ZS.ZADDIF` and `ZS.ZREMIF`, which write only if a member still has the expected score. Replicas get the `ZS.ZADD` or
//! `ZS.ZREM` without the condition.

use crate::module::commands::call::Call;
use crate::module::host::memory::SERVER;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::refusal::{Outcome, SYNTAX};

pub fn remove_if(call: &Call) -> Outcome {
    let (pairs, []) = call.args[2..].as_chunks() else { return Err(SYNTAX) };
    let mut key = call.write(Scope::Pairs(pairs))?;
    let mut expected_scores = SERVER.vec(pairs.len())?;
    for [score, _] in pairs {
        expected_scores.push(score.score_in(key.score_type())?);
    }
    let mut removed = SERVER.vec(pairs.len())?;
    if let Some(mut set) = key.set_mut() {
        for (&[_, member], expected) in pairs.iter().zip(expected_scores) {
            if set.remove_if(member.bytes(), expected).expect("the score was read as the set's type") {
                removed.push(member);
            }
        }
    }
    call.ctx.size(removed.len());
    key.close(c"zrem", |replication| replication.send(c"ZS.ZREM", &removed));
    Ok(())
}

pub fn add_if(call: &Call) -> Outcome {
    let (score_arg, member) = (call.args[3], call.args[4]);
    let mut key = call.write(Scope::Members(&call.args[4..]))?;
    let (expected, score) = (call.args[2].score_in(key.score_type())?, score_arg.score_in(key.score_type())?);
    let was_expected = match key.set_mut() {
        Some(mut set) => set.add_if(member.bytes(), expected, score)?,
        None => false,
    };
    call.ctx.size(was_expected.into());
    key.close(c"zadd", |replication| replication.send(c"ZS.ZADD", &[score_arg, member]));
    Ok(())
}
