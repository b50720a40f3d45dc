//! Union, intersection and difference, over our sets, native sorted sets and plain sets.

use super::call::Call;
use crate::alloc::Vec;
use crate::module::host::memory::SERVER;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::key::{Key, Kind, Mode};
use crate::module::keyspace::settings;
use crate::module::protocol::refusal::{Outcome, SYNTAX, WRONG_TYPE, different_types};
use crate::set::{AnySet, Membership, common_type, shared_len};
use crate::{Aggregate, Direction, Field, Query, Result, ScoreType};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Union,
    Intersection,
    Difference,
}

/// What becomes of the result.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Reply,
    Store,
    Count,
}

struct Request<'a> {
    inputs: Vec<Key<'a>>,
    weights: Option<Vec<Field>>,
    aggregate: Aggregate,
    with_scores: bool,
    limit: usize,
}

fn inputs<'a>(call: &Call<'a>, count_at: usize) -> Outcome<Vec<Key<'a>>> {
    let count = call.args[count_at].integer()?;
    if count < 1 {
        return Err(format!("ERR at least 1 input key is needed for '{}' command", call.name()).into());
    }
    let names = call.args[count_at + 1..].get(..count as usize).ok_or(SYNTAX)?;
    let mut inputs = SERVER.vec(names.len())?;
    for name in names {
        let key = call.open(name, Mode::Read, Scope::Whole)?;
        if key.kind() == Kind::Other {
            return Err(WRONG_TYPE);
        }
        inputs.push(key);
    }
    Ok(inputs)
}

fn request<'a>(call: &Call<'a>, operation: Operation, purpose: Use) -> Outcome<Request<'a>> {
    let count_at = 1 + usize::from(purpose == Use::Store);
    let inputs = inputs(call, count_at)?;
    let (count, weighs) = (inputs.len(), operation != Operation::Difference && purpose != Use::Count);
    let score_type = if weighs { common_type(&inputs).map_err(different_types)? } else { ScoreType::FLOAT };
    let mut request =
        Request { inputs, weights: None, aggregate: Aggregate::Sum, with_scores: false, limit: 0 };
    let mut rest = &call.args[count_at + 1 + count..];
    while let Some(word) = rest.split_off_first() {
        match word.keyword().get() {
            b"weights" if weighs => {
                let weights = request.weights.insert(SERVER.vec(count)?);
                for weight in rest.split_off(..count).ok_or(SYNTAX)? {
                    weights.push(weight.weight(score_type)?);
                }
            }
            b"aggregate" if weighs => {
                request.aggregate = match rest.split_off_first().ok_or(SYNTAX)?.keyword().get() {
                    b"sum" => Aggregate::Sum,
                    b"min" => Aggregate::Min,
                    b"max" => Aggregate::Max,
                    b"count" => Aggregate::Count,
                    _ => return Err(SYNTAX),
                }
            }
            b"withscores" if purpose == Use::Reply => request.with_scores = true,
            b"limit" if purpose == Use::Count => {
                request.limit =
                    rest.split_off_first().ok_or(SYNTAX)?.at_least(0, c"ERR LIMIT can't be negative")?;
            }
            _ => return Err(SYNTAX),
        }
    }
    Ok(request)
}

impl Request<'_> {
    /// Closes the inputs.
    fn compute(self, operation: Operation) -> Result<AnySet> {
        let (like, weights) = (settings::empty_set(), self.weights.as_deref());
        match operation {
            Operation::Union => like.combination_of(Membership::Any, &self.inputs, weights, self.aggregate),
            Operation::Intersection => {
                like.combination_of(Membership::All, &self.inputs, weights, self.aggregate)
            }
            Operation::Difference => like.difference_of(&self.inputs),
        }
    }
}

pub fn reply(call: &Call, operation: Operation) -> Outcome {
    let request = request(call, operation, Use::Reply)?;
    let (shape, result) = (call.ctx.shape(request.with_scores), request.compute(operation)?);
    call.ctx.span(result.view(), &result.span(&Query::first(usize::MAX, Direction::Ascending))?, shape);
    Ok(())
}

pub fn store(call: &Call, operation: Operation) -> Outcome {
    let event = match operation {
        Operation::Union => c"zunionstore",
        Operation::Intersection => c"zinterstore",
        Operation::Difference => c"zdiffstore",
    };
    call.store(request(call, operation, Use::Store)?.compute(operation)?, event)
}

pub fn count(call: &Call) -> Outcome {
    let Request { inputs, limit, .. } = request(call, Operation::Intersection, Use::Count)?;
    call.ctx.size(shared_len(&inputs, if limit == 0 { usize::MAX } else { limit })?);
    Ok(())
}
