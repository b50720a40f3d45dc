//! Running a command: from the server's callback to a handler, and from the handler's result to an error reply
//! or a blocked client.

use super::table::{COMMANDS, Command};
use super::{routing, takeover};
use crate::module::commands::call::Call;
use crate::module::host::{self, Ctx, ERR, Flag, OK, Str, api};
use crate::module::protocol::refusal::{Refusal, refusal};
use std::cell::OnceCell;
use std::ffi::c_int;
use std::ptr;

/// Says whether the client has its reply, or is blocked for the first time.
#[inline(always)]
fn run(ctx: &Ctx, args: &[&Str], command: &'static Command, woken_by: Option<&Str>) -> c_int {
    let plain = takeover::is_plain(command, args[0]);
    let call = Call { ctx, args, bare_name: command.name, plain, woken_by, now: OnceCell::new() };
    let checked_and_handled = || {
        if plain {
            takeover::acl::admit(&call, command)?;
        }
        if command.counts_keys {
            routing::check_other_keys(&call, command)?;
        }
        (command.handler)(&call)
    };
    match host::guarded(checked_and_handled) {
        Some(Ok(())) => OK,
        Some(Err(refusal)) => refuse(&call, command, refusal),
        None => refuse(&call, command, refusal(c"ERR internal error in libzset")),
    }
}

#[inline(never)]
fn refuse(call: &Call, command: &'static Command, refusal: Refusal) -> c_int {
    match refusal {
        Refusal::Error(message) => call.ctx.error(&message),
        Refusal::Forward => {
            return call.forward().map_or_else(|refusal| refuse(call, command, refusal), |()| OK);
        }
        Refusal::Wait { .. } if call.woken_by.is_some() => return ERR,
        Refusal::Wait { keys, timeout_ms } => {
            if call.ctx.has(Flag::DenyBlocking) || !block(call.ctx, command, &call.args[keys], timeout_ms) {
                call.ctx.null_array();
            }
        }
    }
    OK
}

fn block(ctx: &Ctx, command: &'static Command, keys: &[&Str], timeout_ms: i64) -> bool {
    let (count, command) = (keys.len() as c_int, ptr::from_ref(command).cast_mut().cast());
    // SAFETY: the server copies the keys, and `woken` expects a static command as its data.
    let blocked = unsafe {
        (api().BlockClientOnKeys)(ctx, woken, timed_out, None, timeout_ms, keys.as_ptr(), count, command)
    };
    // Valkey does not block a client that is subscribed to a channel.
    !blocked.is_null()
}

/// The server tells its commands apart only by their callbacks, so each place in the table has its own.
pub unsafe extern "C" fn entry<const ROW: usize, const COLUMN: usize>(
    ctx: &Ctx,
    argv: *const &Str,
    argc: c_int,
) -> c_int {
    // SAFETY: the server passes `argc` strings.
    COMMANDS
        .get(ROW * 8 + COLUMN)
        .map_or(ERR, |command| start(ctx, unsafe { host::arguments(argv, argc) }, command))
}

#[inline(never)]
fn start(ctx: &Ctx, args: &[&Str], command: &'static Command) -> c_int {
    if command.counts_keys && routing::answer(ctx, args, command) {
        return OK;
    }
    run(ctx, args, command, None)
}

/// Also called for values of other types, and after an earlier waiter has taken everything.
unsafe extern "C" fn woken(ctx: &Ctx, argv: *const &Str, argc: c_int) -> c_int {
    // SAFETY: the server passes the blocked command's strings, and the data from `block`.
    let (args, command) =
        unsafe { (host::arguments(argv, argc), &*(api().GetBlockedClientPrivateData)(ctx).cast()) };
    run(ctx, args, command, (api().GetBlockedClientReadyKey)(ctx))
}

extern "C" fn timed_out(ctx: &Ctx, _: *const &Str, _: c_int) -> c_int {
    ctx.null_array();
    OK
}
