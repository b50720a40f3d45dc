//! Trying a blocked command again.
//!
//! There are four occasions for that:
//!
//! 1. A key has been made, and the server calls back each client that is blocked on it: [`from_callback`].
//! 2. The time for which a queue of [`waiters`] was scheduled has come: [`all_that_are_due`].
//! 3. A transaction, a script or one of the server's commands has brought a job that is due: [`after_command`].
//! 4. One of our commands writes to a key whose queue is due: [`those_due_on_keys`]. This runs before the command, so
//!    that it cannot overtake a waiter, and again after it.
//!
//! The last three go through the queue in order with [`try_queue`]. All four try a single waiter with [`try_waiter`],
//! which has one of the three results in [`Tried`].

use super::{checks_on_waking, late_unblock, wake_command};
use crate::module::commands::call::Call;
use crate::module::dispatch::command::Command;
use crate::module::dispatch::run_handler::{new_call, run};
use crate::module::dispatch::table::COMMANDS;
use crate::module::host::{Ctx, Flag, Owned, Str, guarded};
use crate::module::keyspace::blocking::waiters::{self, Queue, Waiter};
use crate::module::keyspace::keys::key::{Key, Kind};
use crate::module::keyspace::keys::owner::Keys;
use crate::module::keyspace::place::Place;
use crate::module::keyspace::rules::{self, Actor};
use crate::module::keyspace::{clock, expiry};
use crate::module::protocol::refusal::Wanted;
use std::rc::Rc;

/// How often waiters are tried while data may not change. The server has no event for the end of a pause.
const RETRY_MS: u64 = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Via {
    /// The server's callback for this client, which can reply.
    Callback,
    /// Our own queue. The answer is kept for the callback that ends the wait.
    Queue,
}

pub enum Tried {
    /// It has its answer, which is what it waited for or an error.
    Served,
    /// The key has nothing that this waiter can take, so it goes on waiting.
    NothingForIt,
    /// There may be something, but it has to be tried again from its queue.
    NotNow,
}

/// Tries a waiter because of `key`, which is one of those that it waits for.
pub fn try_waiter(ctx: &Ctx, waiter: &Waiter, key: &Str, via: Via) -> Tried {
    let (request, command) = (&waiter.request, &COMMANDS[waiter.request.command]);
    let call = Call {
        is_woken: true,
        queued_waiter: (via == Via::Queue).then_some(waiter),
        ..new_call(ctx, Owned::borrow_all(&request.args), command, request.is_unprefixed)
    };
    let opened = Key::inspect(&call.keys, key);
    if !has_what_is_wanted(&call, &opened, request.wanted) {
        return Tried::NothingForIt;
    }
    // In its callback, Redis 7.0 cannot replicate a removal for a client that then stays blocked.
    let would_stay_blocked = expiry::has_only_expired(opened);
    if via == Via::Callback && would_stay_blocked || !rules::may_change(ctx, Actor::Waiter, key) {
        return Tried::NotNow;
    }
    if run(&call, command, || checks_on_waking::as_the_server_would(&call, command)).is_some() {
        return Tried::NothingForIt;
    }
    waiter.leave();
    late_unblock::protect(ctx, waiter);
    Tried::Served
}

fn has_what_is_wanted(call: &Call, key: &Key, wanted: Wanted) -> bool {
    match wanted {
        Wanted::AnyMember => call.can_use(key),
        Wanted::DueJob => key.set().and_then(waiters::first_due).is_some_and(|due| due <= call.now()),
    }
}

/// Schedules the queue of those who wait for any member of `key`, so that it is tried as soon as possible.
pub fn look_soon(ctx: &Ctx, key: &Str) {
    let place = Place { db: ctx.selected_db(), name: key.bytes() };
    if let Some(queue) = waiters::queue(place, Wanted::AnyMember) {
        queue.look_at(ctx, 0);
    }
}

/// Schedules a queue for the time at which its first job is due, but no earlier than the millisecond after `now`.
pub fn plan_next_look(ctx: &Ctx, queue: &Rc<Queue>, now: u64) {
    let due = Key::inspect(&Keys::new(ctx), &queue.name).set().and_then(waiters::first_due);
    if let Some(due) = due {
        queue.look_at(ctx, due.max(now + 1));
    }
}

/// Tries one waiter of a queue, and unblocks its client if it has been served.
fn try_from_queue(ctx: &Ctx, waiter: &Waiter, key: &Str) -> Tried {
    let tried = try_waiter(ctx, waiter, key, Via::Queue);
    if matches!(tried, Tried::Served) {
        // A move may have made a key. Its waiters are served from here too, as Redis 7.0 loses track of its
        // current client if it calls one back outside a command and that one stays blocked.
        let args = Owned::borrow_all(&waiter.request.args);
        for (at, _) in COMMANDS[waiter.request.command].keys_in(args) {
            look_soon(ctx, args[at]);
        }
        waiter.unblock();
    }
    tried
}

/// Tries a queue's waiters in order, until it is clear that the rest would find nothing either.
fn try_queue(ctx: &Ctx, queue: &Rc<Queue>, now: u64) {
    let ctx = ctx.detached(queue.db);
    queue.unschedule();
    let mut previous = None;
    while let Some(waiter) = queue.after(previous.as_deref()) {
        match try_from_queue(ctx, &waiter, &queue.name) {
            Tried::Served => {}
            Tried::NotNow => return queue.hold(ctx, now + RETRY_MS),
            Tried::NothingForIt if queue.wanted == Wanted::DueJob => return plan_next_look(ctx, queue, now),
            // A later waiter may take from a native set, which this one does not.
            Tried::NothingForIt
                if Key::inspect(&Keys::new(ctx), &queue.name).kind() == Kind::NativeSorted => {}
            Tried::NothingForIt => return,
        }
        previous = Some(waiter);
    }
}

/// Tries every queue whose time has come. This is the timer's task.
pub fn all_that_are_due(ctx: &Ctx) {
    let now = clock::latest();
    while let Some(queue) = waiters::next_to_look_at().filter(|queue| queue.is_due(now)) {
        guarded(|| try_queue(ctx, &queue, now));
    }
    waiters::set_timer(ctx);
}

/// Serves a queue for which a transaction, a script or one of the server's commands has brought a job.
pub fn after_command(ctx: &Ctx, queue: &Rc<Queue>) {
    let now = clock::latest();
    // The rules come first: if a transaction has started a pause, running any command now would make the server
    // abort when it replicates that transaction.
    let may_serve = || rules::may_change(ctx, Actor::Waiter, &queue.name);
    // A client with `NOLOOP` tracking would miss the waiter's change, as `those_due_on_keys` explains. We cannot tell
    // here whose command it was, so the queue is left to the timer if any client is tracking.
    if queue.is_due(now) && may_serve() && !ctx.has_tracking_clients() {
        wake_command::after_command(ctx, || try_queue(ctx, queue, now));
    }
}

/// Tries the queues on a write command's keys at once if they are due, without waiting for the timer.
pub fn those_due_on_keys(call: &Call, command: &Command) {
    let (ctx, db, now) = (call.ctx, call.ctx.selected_db(), clock::latest());
    // A transaction, a script or another module must see only its own changes. And the server would take a waiter's
    // change for the caller's, which `NOLOOP` tracking keeps from the caller.
    let may_serve =
        || !ctx.has(Flag::DenyBlocking) && ctx.connection().is_some_and(|client| !client.is_tracking());
    for (at, _) in command.keys_in(call.args) {
        for wanted in [Wanted::AnyMember, Wanted::DueJob] {
            if let Some(queue) = waiters::queue(Place { db, name: call.args[at].bytes() }, wanted)
                && queue.goes_first(now)
                && may_serve()
            {
                try_queue(ctx, &queue, now);
            }
        }
    }
}

/// Tries a waiter from the server's callback for one of its keys. Says whether it has been served.
pub fn from_callback(ctx: &Ctx, waiter: &Waiter, key: &Str) -> bool {
    match wake_command::in_callback(ctx, || try_waiter(ctx, waiter, key, Via::Callback)) {
        Some(Tried::Served) => return true,
        Some(Tried::NothingForIt) => {}
        Some(Tried::NotNow) | None => look_soon(ctx, key),
    }
    false
}
