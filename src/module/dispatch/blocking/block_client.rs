//! Blocking a client, and the callbacks that the server makes until it goes on.
//!
//! Every waiter is blocked on keys, so the server times it out, redirects it when its slot moves, and drops it when
//! the role changes, all as for its own commands. One that waits for a due job names a key that nobody makes, in
//! the slot of its own key. So the server never wakes it, and only [`serve_waiters`] does.

use super::serve_waiters::{self, Tried, Via};
use super::{late_unblock, wake_command};
use crate::module::commands::call::Call;
use crate::module::dispatch::command::Command;
use crate::module::dispatch::run_handler::Wait;
use crate::module::host::{Ctx, ERR, Flag, OK, Owned, Str, api, cluster, guarded};
use crate::module::keyspace::blocking::waiters::{self, Request, Waiter};
use crate::module::keyspace::changes::arrivals;
use crate::module::keyspace::deadlines::schedule::Place;
use crate::module::protocol::answer::Answer;
use crate::module::protocol::refusal::Wanted;
use std::ffi::{c_int, c_void};
use std::rc::Rc;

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
        plain: call.plain,
        is_resp3: ctx.has(Flag::Resp3),
        args,
        keys,
        wanted,
    };
    let db = (api().GetSelectedDb)(ctx);
    let waiter = waiters::join(request, (api().GetClientId)(ctx), db);
    let data = Rc::into_raw(waiter.clone()).cast_mut().cast();
    let (names, count) = (blocked_on.as_ptr(), blocked_on.len() as c_int);
    // SAFETY: the server copies the keys, and the callbacks expect a counted reference to a waiter as their data.
    let handle =
        unsafe { (api().BlockClientOnKeys)(ctx, key_is_ready, ended, free, timeout_ms, names, count, data) };
    let Some(handle) = handle else {
        // Valkey does not block a client that is subscribed to a channel.
        // SAFETY: the server has not kept the data.
        unsafe { free(ctx, data) };
        return false;
    };
    // SAFETY: the handle is live, and each callback that ends the wait tells the waiter.
    unsafe {
        (api().SetDisconnectCallback)(handle, dropped);
        waiter.blocked(handle);
    }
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

/// # Safety
/// The context is that of a callback for a client that [`block`] has blocked.
unsafe fn waiter_of(ctx: &Ctx) -> &Waiter {
    // SAFETY: the caller's promise. The data lives until `free`.
    unsafe { &*(api().GetBlockedClientPrivateData)(ctx).cast() }
}

/// Says whether the client has its reply. It is also called for values of other types, and after an earlier waiter
/// has taken everything.
unsafe extern "C" fn key_is_ready(ctx: &Ctx, _: *const &Str, _: c_int) -> c_int {
    // SAFETY: the server calls this for such a client.
    let waiter = unsafe { waiter_of(ctx) };
    let key = (api().GetBlockedClientReadyKey)(ctx);
    let Some(key) = key.filter(|_| waiter.request.wanted == Wanted::AnyMember) else { return ERR };
    let was_served = guarded(|| {
        match wake_command::in_callback(ctx, || serve_waiters::try_waiter(ctx, waiter, key, Via::Callback)) {
            Some(Tried::Served) => return true,
            Some(Tried::NothingForIt) => {}
            Some(Tried::NotNow) | None => serve_waiters::look_soon(ctx, key),
        }
        false
    });
    if was_served != Some(true) {
        return ERR;
    }
    waiter.answer.replace(Some(Answer::Sent));
    // Valkey counts the command twice in its statistics if it is told here that the wait is over.
    if api().MustObeyClient.is_some() {
        waiter.unblock();
        return ERR;
    }
    waiter.ended();
    OK
}

/// The wait has timed out, or `CLIENT UNBLOCK` has ended it, or [`serve_waiters`] has.
///
/// Redis 7.2 also calls this for a client that has had its reply, if its timeout passes before it goes on.
unsafe extern "C" fn ended(ctx: &Ctx, _: *const &Str, _: c_int) -> c_int {
    // SAFETY: the server calls this for such a client.
    let waiter = unsafe { waiter_of(ctx) };
    guarded(|| {
        waiter.ended();
        waiter.answer.replace(Some(Answer::Sent)).unwrap_or(Answer::Nothing).send(ctx);
    });
    OK
}

/// The client has gone, or the server has answered it with an error.
unsafe extern "C" fn dropped(ctx: &Ctx, _handle: *mut c_void) {
    // SAFETY: the server calls this for such a client.
    guarded(|| unsafe { waiter_of(ctx) }.ended());
}

/// # Safety
/// `data` is from [`try_block`], and is not used again.
unsafe extern "C" fn free(ctx: &Ctx, data: *mut c_void) {
    // SAFETY: the caller's promise.
    let waiter = unsafe { Rc::from_raw(data.cast::<Waiter>()) };
    guarded(|| {
        waiter.ended();
        late_unblock::release(ctx, &waiter);
    });
}
