//! `ZS.ZAFTER`, which pages through a set from a score and a member.

use crate::module::commands::call::Call;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::args::trailing_rev;
use crate::module::protocol::refusal::Outcome;
use crate::module::protocol::reply::Shape;

pub fn after(call: &Call) -> Outcome {
    let count = call.args[4].at_least(0, c"ERR count must be an integer, 0 or more")?;
    let (direction, key) = (trailing_rev(&call.args[5..])?, call.read(Scope::Whole)?);
    let (score, member) = (call.args[2].score_in(key.score_type())?, call.args[3].bytes());
    match key.view() {
        Some(set) => call.ctx.span(set, &set.span_after(score, member, count, direction)?, Shape::Pairs),
        None => call.ctx.array(0),
    }
    Ok(())
}
