//! Blocking a client, and the callbacks that the server makes until it goes on.
//!
//! Every waiter is blocked on keys, so the server times it out, redirects it when its slot moves, and drops it when
//! the role changes, all as for its own commands. One that waits for a due job names a key that nobody makes, in
//! the slot of its own key. So the server never wakes it, and only [`serve_waiters`] does.

use super::{late_unblock, serve_waiters};
use crate::module::commands::call::Call;
use crate::module::dispatch::command::Command;
use crate::module::dispatch::run_handler::Wait;
use crate::module::host::{BlockedCallbacks, Ctx, Flag, Owned, Str, cluster, guarded, quirks};
use crate::module::keyspace::blocking::waiters::{self, Request, Waiter};
use crate::module::keyspace::changes::arrivals;
use crate::module::keyspace::place::Place;
use crate::module::protocol::answer::Answer;
use crate::module::protocol::refusal::Wanted;

const UNUSED_KEY_PREFIX: &[u8] = b"zs:waiting-for-a-due-job:";

/// Where a client cannot be blocked, it is answered as on a timeout.
#[inline(never)]
pub fn block(call: &Call, command: &Command, wait: Wait) {
    if call.ctx.has(Flag::DenyBlocking) || guarded(|| try_block(call, command, wait)) == Some(false) {
        call.answer(Answer::Nothing);
    }
}

fn try_block(call: &Call, command: &Command, Wait { keys, timeout_ms, wanted }: Wait) -> bool {
    let (ctx, real_keys) = (call.ctx, &call.args[keys.clone()]);
    let unused_key = (wanted == Wanted::DueJob)
        .then(|| Owned::new(&cluster::name_in_slot_of(real_keys[0].bytes(), UNUSED_KEY_PREFIX)));
    let blocked_on =
        unused_key.as_ref().map_or(real_keys, |key| Owned::borrow_all(std::slice::from_ref(key)));

    let args = call.args.iter().map(|arg| Owned::new(arg.bytes())).collect();
    let request = Request {
        command: command.row(),
        is_unprefixed: call.is_unprefixed,
        is_resp3: ctx.has(Flag::Resp3),
        args,
        keys,
        wanted,
    };
    let db = ctx.selected_db();
    let waiter = waiters::join(request, ctx.client_id(), db);
    let Some(handle) = ctx.block_on_keys(blocked_on, timeout_ms, waiter.clone()) else { return false };
    // SAFETY: the handle is live, and each callback below that ends the wait tells the waiter.
    unsafe { waiter.blocked(handle) };
    if wanted == Wanted::DueJob
        && let Some(queue) = waiters::queue(Place { db, name: real_keys[0].bytes() }, wanted)
    {
        arrivals::subscribe(ctx);
        if !queue.goes_first(call.now()) {
            serve_waiters::plan_next_look(ctx, &queue, call.now());
        }
    }
    true
}

impl BlockedCallbacks for Waiter {
    /// The server also calls this after an earlier waiter has taken everything.
    fn on_key_ready(&self, ctx: &Ctx, key: &Str) -> bool {
        if self.request.wanted != Wanted::AnyMember || !serve_waiters::from_callback(ctx, self, key) {
            return false;
        }
        self.answer.replace(Some(Answer::Sent));
        // PRIVATE BEHAVIOUR: a client can be unblocked from inside this callback, and keeps the reply that it was given
        // here. A server that we don't know is told in the documented way, and may count the command twice.
        if quirks::counts_a_served_callback_twice() && quirks::is_known_server() {
            self.unblock();
            return false;
        }
        self.ended();
        true
    }

    /// Redis 7.2 also calls this for a client that has had its reply, if its timeout passes before it goes on.
    fn on_wait_ended(&self, ctx: &Ctx) {
        self.ended();
        self.answer.replace(Some(Answer::Sent)).unwrap_or(Answer::Nothing).send(ctx);
    }

    fn on_client_dropped(&self) {
        self.ended();
    }

    fn on_released(&self, ctx: &Ctx) {
        self.ended();
        late_unblock::release(ctx, self);
    }
}
