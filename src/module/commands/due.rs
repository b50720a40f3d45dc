//! Delayed queues. Replicas get a plain pop, or an add with the lease's end.

use super::call::Call;
use super::pops::first_filled;
use crate::module::host::memory::SERVER;
use crate::module::host::{Flag, Owned, Str, api};
use crate::module::keyspace::expiry::Scope;
use crate::module::keyspace::notes::Place;
use crate::module::keyspace::{leases, waiters};
use crate::module::protocol::answer::Answer;
use crate::module::protocol::refusal::{Outcome, Refusal, SYNTAX, Wanted, refusal};
use crate::score::Seq;
use crate::set::AnyList;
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

/// Replies with the jobs that are due, and says whether there were any.
fn serve(call: &Call, request: &Request) -> Outcome<bool> {
    let scope = Scope::End(Direction::Ascending, request.count);
    let Some(mut key) = first_filled(call, &call.args[1..2], scope)? else { return Ok(false) };
    let (name, now, mut jobs) = (key.name, call.now(), AnyList::with_allocator(SERVER.0));
    let set = key.set_mut().expect("the key has members");
    let is_int = set.score_type().is_int(0);
    let as_field = |ms: u64| if is_int { Field::Int(ms as i64) } else { Field::Float(ms as f64) };
    let mut lease_start = now;
    if request.with_lease {
        set.range(&set.due(as_field(now), request.count)?, &mut jobs)?;
        lease_start = leases::start(name.bytes(), jobs.iter().map(|(member, _)| member), now);
    }
    let (now, until) =
        (as_field(now), request.lease_ms.map(|lease_ms| as_field(lease_start + lease_ms as u64)));
    match until {
        Some(until) => set.lease_due(now, until, request.count, &mut jobs)?,
        None => set.pop_due(now, request.count, &mut jobs)?,
    }
    if jobs.is_empty() {
        return Ok(false);
    }
    if let Some(until) = until {
        let leased =
            |(member, score): (&[u8], Score)| [Owned::score(score.with_first(until)), Owned::new(member)];
        let mut pairs: Vec<_> = jobs.iter().map(leased).collect();
        // Replicas must see the jobs arrive in the order in which they did here.
        if set.score_type().seq() == Seq::LaterFirst {
            pairs.reverse();
        }
        let args: Vec<_> =
            [Owned::new(name.bytes())].into_iter().chain(pairs.into_iter().flatten()).collect();
        call.ctx.replicate(c"ZS.ZADD", Owned::borrow_all(&args));
    } else {
        call.ctx.replicate(c"ZS.ZPOPMIN", &[name, &Owned::integer(jobs.len() as i64)]);
    }
    call.answer(match until {
        Some(until) if request.with_lease => Answer::Leases(jobs, until),
        _ => Answer::Pairs(jobs),
    });
    key.changed(if until.is_some() { c"zadd" } else { c"zpopmin" });
    Ok(true)
}

pub fn pop(call: &Call) -> Outcome {
    if !serve(call, &request(&call.args[2..])?)? {
        call.answer(Answer::Nothing);
    }
    Ok(())
}

pub fn pop_or_wait(call: &Call) -> Outcome {
    let (timeout_ms, request) = (call.args[2].timeout()?, request(&call.args[3..])?);
    let place = Place { db: (api().GetSelectedDb)(call.ctx), name: call.args[1].bytes() };
    let is_behind_others = !call.is_woken
        && waiters::queue(place, Wanted::DueJob).is_some_and(|queue| queue.goes_first(call.now()))
        && !call.ctx.has(Flag::DenyBlocking);
    if !is_behind_others && serve(call, &request)? {
        Ok(())
    } else {
        Err(Refusal::Wait { keys: 1..2, timeout_ms, wanted: Wanted::DueJob })
    }
}
