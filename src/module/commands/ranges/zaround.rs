//! `ZS.ZAROUND`, which gives a member with its neighbours.

use crate::module::commands::call::Call;
use crate::module::keyspace::expiry::Scope;
use crate::module::protocol::args::trailing_rev;
use crate::module::protocol::refusal::Outcome;
use crate::module::protocol::reply::Shape;

pub fn around(call: &Call) -> Outcome {
    let [before, after] =
        [3, 4].map(|at| call.args[at].at_least(0, c"ERR before and after must be integers, 0 or more"));
    let (before, after, direction, key) =
        (before?, after?, trailing_rev(&call.args[5..])?, call.read(Scope::Whole)?);
    match key
        .view()
        .and_then(|set| Some((set, set.span_around(call.args[2].bytes(), before, after, direction)?)))
    {
        Some((set, (first, span))) => {
            call.ctx.array(2);
            call.ctx.size(first);
            call.ctx.span(set, &span, Shape::Pairs);
        }
        None => call.ctx.null_array(),
    }
    Ok(())
}
