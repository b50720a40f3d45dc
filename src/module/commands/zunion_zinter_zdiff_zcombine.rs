//! Union, intersection and difference, over our sets, native sorted sets and the sets of SADD.

use crate::internal::Vec;
use crate::internal::methods::*;
use crate::internal::{AnySet, Input, Part, common_type, shared_len};
use crate::module::commands::call::Call;
use crate::module::host::Str;
use crate::module::host::memory::SERVER;
use crate::module::keyspace::inputs::Operand;
use crate::module::keyspace::keys::value;
use crate::module::protocol::args::offset_and_limit;
use crate::module::protocol::refusal::{Outcome, SYNTAX, different_types, refusal};
use crate::module::protocol::scores::ScoreBound;
use crate::{Aggregate, Direction, Field, Operation, Query, Result, ScoreType};

/// Where a command says which operation it is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Named {
    /// By its name, as the native commands do. It has only their options.
    ByCommand(Operation),
    /// By the argument before `numkeys`. It can also multiply, and select a part of the result.
    ByArgument,
}

/// What becomes of the result.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Reply,
    Store,
    Count,
}

struct Request<'a> {
    operation: Operation,
    inputs: &'a [&'a Operand<'a>],
    weights: Option<Vec<Field>>,
    aggregate: Aggregate,
    with_scores: bool,
    part: Part,
}

fn operation(word: &Str) -> Outcome<Operation> {
    match word.keyword().get() {
        b"union" => Ok(Operation::Union),
        b"inter" => Ok(Operation::Intersection),
        b"diff" => Ok(Operation::Difference),
        _ => Err(refusal(c"ERR syntax error, the operation must be UNION, INTER or DIFF")),
    }
}

/// Reads the request and gives it to `answer`. The inputs are open until that returns.
fn with_request<T>(
    call: &Call,
    named: Named,
    purpose: Use,
    answer: impl FnOnce(Request) -> Outcome<T>,
) -> Outcome<T> {
    let first = 1 + usize::from(purpose == Use::Store);
    let (operation, count_at) = match named {
        Named::ByCommand(operation) => (operation, first),
        Named::ByArgument => (operation(call.args[first])?, first + 1),
    };
    let count = call.args[count_at].integer()?;
    if count < 1 {
        return Err(format!("ERR at least 1 input key is needed for '{}' command", call.name()).into());
    }
    let (names, options) = call.args[count_at + 1..].split_at_checked(count as usize).ok_or(SYNTAX)?;
    let inputs = call.open_inputs(names)?;
    let in_order = inputs.in_order()?;
    answer(read_options(operation, &in_order, options, named, purpose)?)
}

fn read_options<'a>(
    operation: Operation,
    inputs: &'a [&'a Operand<'a>],
    mut rest: &[&Str],
    named: Named,
    purpose: Use,
) -> Outcome<Request<'a>> {
    let (count, selects) = (inputs.len(), named == Named::ByArgument);
    let weighs = operation != Operation::Difference && purpose != Use::Count;
    let score_type = match weighs {
        true => common_type(inputs).map_err(different_types)?,
        false => inputs[0].score_type().unwrap_or(ScoreType::FLOAT),
    };
    let mut request = Request {
        operation,
        inputs,
        weights: None,
        aggregate: Aggregate::Sum,
        with_scores: false,
        part: Part::ALL,
    };
    while let Some(word) = rest.split_off_first() {
        match (word.keyword().get(), rest) {
            (b"weights", _) if weighs => {
                let weights = request.weights.insert(SERVER.vec(count)?);
                for weight in rest.split_off(..count).ok_or(SYNTAX)? {
                    weights.push(weight.weight(score_type)?);
                }
            }
            (b"aggregate", [how, after @ ..]) if weighs => {
                request.aggregate = match how.keyword().get() {
                    b"sum" => Aggregate::Sum,
                    b"min" => Aggregate::Min,
                    b"max" => Aggregate::Max,
                    b"count" => Aggregate::Count,
                    b"product" if selects => Aggregate::Product,
                    _ => return Err(SYNTAX),
                };
                rest = after;
            }
            (b"weights" | b"aggregate", _) if selects && !weighs => {
                return Err(refusal(c"ERR syntax error, DIFF takes no WEIGHTS or AGGREGATE"));
            }
            (b"withscores", _) if purpose == Use::Reply => request.with_scores = true,
            (b"limit", [limit, after @ ..]) if purpose == Use::Count => {
                let limit = limit.at_least(0, c"ERR LIMIT can't be negative")?;
                request.part.limit = if limit == 0 { usize::MAX } else { limit };
                rest = after;
            }
            (b"limit", [offset, limit, after @ ..]) if selects => {
                [request.part.offset, request.part.limit] =
                    offset_and_limit(offset.integer()?, limit.integer()?);
                rest = after;
            }
            (b"byscore", [min, max, after @ ..]) if selects => {
                request.read_bounds(min, max, score_type)?;
                rest = after;
            }
            (b"rev", _) if selects => request.part.direction = Direction::Descending,
            _ => return Err(SYNTAX),
        }
    }
    Ok(request)
}

impl Request<'_> {
    fn read_bounds(&mut self, min: &Str, max: &Str, score_type: ScoreType) -> Outcome {
        let is_missing = |input: &&Operand| input.is_missing();
        let has_no_type = |input: &&Operand| input.score_type().is_none();
        // The inputs that would give the result its type may all be missing. Like a missing key, the result then
        // accepts bounds of any type.
        let is_empty_without_a_type = match self.operation {
            Operation::Union => self.inputs.iter().all(is_missing),
            Operation::Intersection => {
                self.inputs.iter().any(is_missing) && self.inputs.iter().all(has_no_type)
            }
            Operation::Difference => is_missing(&self.inputs[0]),
            _ => unreachable!("no command has another operation"),
        };
        let type_of_result = || (!is_empty_without_a_type).then_some(score_type);
        let (min, max) = (ScoreBound::read(min, type_of_result)?, ScoreBound::read(max, type_of_result)?);
        if !is_empty_without_a_type {
            (self.part.min, self.part.max) = (min.for_type(score_type)?, max.for_type(score_type)?);
        }
        Ok(())
    }

    fn compute(self) -> Result<AnySet> {
        let Self { operation, inputs, weights, aggregate, part, .. } = self;
        // A name that is given twice has one operand. The native command does not read a set to take it from itself.
        let repeats_first = inputs[1..].iter().any(|&other| std::ptr::eq(other, inputs[0]));
        if operation == Operation::Difference && repeats_first {
            return Ok(value::empty_set());
        }
        value::empty_set().combination_of(operation, inputs, weights.as_deref(), aggregate, &part.query())
    }
}

pub fn reply(call: &Call, named: Named) -> Outcome {
    with_request(call, named, Use::Reply, |request| {
        let (shape, all) =
            (call.ctx.shape(request.with_scores), Query::first(usize::MAX, request.part.direction));
        let result = request.compute()?;
        call.ctx.span(result.view(), &result.span(&all)?, shape);
        Ok(())
    })
}

pub fn store(call: &Call, named: Named) -> Outcome {
    let (operation, result) =
        with_request(call, named, Use::Store, |request| Ok((request.operation, request.compute()?)))?;
    let event = match operation {
        Operation::Union => c"zunionstore",
        Operation::Intersection => c"zinterstore",
        Operation::Difference => c"zdiffstore",
        _ => unreachable!("no command has another operation"),
    };
    call.store(result, event)
}

pub fn count(call: &Call) -> Outcome {
    with_request(call, Named::ByCommand(Operation::Intersection), Use::Count, |request| {
        call.ctx.size(shared_len(request.inputs, request.part.limit)?);
        Ok(())
    })
}
