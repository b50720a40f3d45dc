//! Running a handler, and turning how it ends into a reply.

use super::command::Command;
use crate::module::commands::call::Call;
use crate::module::host::{Ctx, Str, guarded};
use crate::module::keyspace::keys::owner::Keys;
use crate::module::protocol::answer::Answer;
use crate::module::protocol::refusal::{Outcome, Refusal, Wanted, refusal};
use std::cell::Cell;
use std::ops::Range;

/// What a command that has not replied wants to wait for.
pub struct Wait {
    pub keys: Range<usize>,
    pub timeout_ms: i64,
    pub wanted: Wanted,
}

#[inline(always)]
pub fn new_call<'a>(ctx: &'a Ctx, args: &'a [&'a Str], command: &Command, is_unprefixed: bool) -> Call<'a> {
    Call {
        ctx,
        args,
        unprefixed_name: command.name,
        is_unprefixed,
        writes: command.writes,
        is_woken: false,
        is_repacked: false,
        has_user: Cell::new(false),
        queued_waiter: None,
        keys: Keys::new(ctx),
        last_server_key: Cell::new(None),
    }
}

/// Runs `check` and then the handler. The call has its answer unless it is to wait.
#[inline(always)]
pub fn run(call: &Call, command: &Command, check: impl FnOnce() -> Outcome) -> Option<Wait> {
    match guarded(|| check().and_then(|()| (command.handler)(call))) {
        Some(Ok(())) => None,
        Some(Err(refusal)) => refuse(call, refusal),
        None => refuse(call, refusal(c"ERR internal error in libzset")),
    }
}

#[inline(never)]
fn refuse(call: &Call, refusal: Refusal) -> Option<Wait> {
    match refusal {
        Refusal::Error(message) => call.answer(Answer::Error(message)),
        Refusal::Forward => return call.forward().err().and_then(|refusal| refuse(call, refusal)),
        Refusal::Wait { keys, timeout_ms, wanted } => return Some(Wait { keys, timeout_ms, wanted }),
    }
    None
}
