//! `ZS.ZPOPDUE` and `ZS.BZPOPDUE`, for delayed queues. Replicas do not read the clock, so they get a `ZS.ZPOPMIN`, or a
//! `ZS.ZADD` with the end of the lease.

use super::zpop::first_filled;
use crate::internal::Seq;
use crate::internal::methods::*;
use crate::internal::{AnyList, AnySet};
use crate::module::commands::call::Call;
use crate::module::host::memory::SERVER;
use crate::module::host::{Flag, Owned, Str};
use crate::module::keyspace::blocking::{leases, waiters};
use crate::module::keyspace::changes::key_mut::KeyMut;
use crate::module::keyspace::changes::replication::Replication;
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::place::Place;
use crate::module::protocol::answer::Answer;
use crate::module::protocol::refusal::{Outcome, Refusal, SYNTAX, Wanted, refusal};
use crate::{Direction, Field, Score};

/// Keeps the lease's end an exact double.
const LONGEST_LEASE_MS: usize = 1 << 52;

struct Request {
    count: usize,
    lease_ms: Option<usize>,
    with_lease: bool,
}

fn request(mut args: &[&Str]) -> Outcome<Request> {
    let (mut count, mut lease_ms, mut with_lease) = (None, None, false);
    while let Some(word) = args.split_off_first() {
        let mut value = || args.split_off_first().ok_or(SYNTAX);
        match word.keyword().get() {
            b"count" if count.is_none() => count = Some(value()?.positive_count()?),
            b"lease" if lease_ms.is_none() => {
                lease_ms =
                    Some(value()?.at_least(1, c"ERR LEASE must be a positive number of milliseconds")?);
            }
            b"withlease" if !with_lease => with_lease = true,
            _ => return Err(SYNTAX),
        }
    }
    if with_lease && lease_ms.is_none() {
        return Err(refusal(c"ERR syntax error, WITHLEASE needs LEASE"));
    }
    if lease_ms > Some(LONGEST_LEASE_MS) {
        return Err(refusal(c"ERR LEASE is out of range"));
    }
    Ok(Request { count: count.unwrap_or(1), lease_ms, with_lease })
}

/// A time as a first field of the set's scores.
fn as_field(set: &AnySet, ms: u64) -> Field {
    if set.score_type().is_int(0) { Field::Int(ms as i64) } else { Field::Float(ms as f64) }
}

/// Replies with the jobs that are due, and says whether there were any.
fn pop_jobs(call: &Call, mut key: KeyMut, count: usize) -> Outcome<bool> {
    let (mut set, mut jobs) =
        (key.set_mut().expect("the key has members"), AnyList::with_allocator(SERVER.0));
    let now = as_field(&set, call.now());
    set.pop_due(now, count, &mut jobs)?;
    drop(set);
    let popped = jobs.len();
    if popped > 0 {
        call.answer(Answer::Pairs(jobs));
    }
    key.close(c"zpopmin", |replication| replication.send(c"ZS.ZPOPMIN", &[&Owned::integer(popped as i64)]));
    Ok(popped > 0)
}

/// Like `pop_jobs`, but they stay, with the end of their lease as their time.
fn lease_jobs(call: &Call, mut key: KeyMut, request: &Request, lease_ms: u64) -> Outcome<bool> {
    let (name, now, mut jobs) = (call.args[1].bytes(), call.now(), AnyList::with_allocator(SERVER.0));
    let mut set = key.set_mut().expect("the key has members");
    set.range(&set.due(as_field(&set, now), request.count)?, &mut jobs)?;
    if jobs.is_empty() {
        return Ok(false);
    }
    let starts = if request.with_lease {
        leases::starts(name, jobs.iter().map(|(member, _)| member), now)
    } else {
        vec![now; jobs.len()]
    };
    let ends: Vec<Field> = starts.into_iter().map(|start| as_field(&set, start + lease_ms)).collect();
    let leased = set.lease(&mut jobs, |index| ends[index])?;
    drop(set);
    let new_scores: Vec<Score> =
        jobs.iter().zip(&ends[leased]).map(|((_, score), &end)| score.with_first(end)).collect();
    key.close(c"zadd", |replication| replicate_leases(replication, &jobs, &new_scores));
    call.answer(if request.with_lease { Answer::Leases(jobs, new_scores) } else { Answer::Pairs(jobs) });
    Ok(true)
}

fn replicate_leases(replication: &Replication, jobs: &AnyList, new_scores: &[Score]) {
    let as_args = |((member, _), &score)| [Owned::score(score), Owned::new(member)];
    let mut pairs: Vec<_> = jobs.iter().zip(new_scores).map(as_args).collect();
    // Replicas must see the jobs arrive in the order in which they did here.
    if replication.key.score_type().is_some_and(|score_type| score_type.seq() == Seq::LaterFirst) {
        pairs.reverse();
    }
    replication.send(c"ZS.ZADD", Owned::borrow_all(pairs.as_flattened()));
}

/// Replies with the jobs that are due, and says whether there were any.
fn serve(call: &Call, request: &Request) -> Outcome<bool> {
    let scope = Scope::End(Direction::Ascending, request.count);
    let Some(key) = first_filled(call, &call.args[1..2], scope)? else { return Ok(false) };
    match request.lease_ms {
        Some(lease_ms) => lease_jobs(call, key.into_mut(), request, lease_ms as u64),
        None => pop_jobs(call, key.into_mut(), request.count),
    }
}

pub fn pop(call: &Call) -> Outcome {
    if !serve(call, &request(&call.args[2..])?)? {
        call.answer(Answer::Nothing);
    }
    Ok(())
}

pub fn pop_or_wait(call: &Call) -> Outcome {
    let (timeout_ms, request) = (call.args[2].timeout()?, request(&call.args[3..])?);
    let place = Place { db: call.ctx.selected_db(), name: call.args[1].bytes() };
    let is_behind_others = !call.is_woken
        && waiters::queue(place, Wanted::DueJob).is_some_and(|queue| queue.goes_first(call.now()))
        && !call.ctx.has(Flag::DenyBlocking);
    if !is_behind_others && serve(call, &request)? {
        Ok(())
    } else {
        Err(Refusal::Wait { keys: 1..2, timeout_ms, wanted: Wanted::DueJob })
    }
}
