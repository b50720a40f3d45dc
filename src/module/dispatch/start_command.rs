//! Where the server calls a command.

use super::blocking::{block_client, serve_waiters};
use super::command::{Command, Names};
use super::run_handler::{new_call, run};
use super::table::COMMANDS;
use super::{routing, takeover};
use crate::module::commands::call::Call;
use crate::module::host::{self, Ctx, ERR, OK, Owned, Str};
use crate::module::keyspace::blocking::waiters;
use crate::module::keyspace::takeover::expected;
use std::ffi::c_int;

/// The server tells its commands apart only by their callbacks, so each place in the table has its own.
///
/// # Safety
/// `argv` has `argc` strings.
pub unsafe extern "C" fn entry<const ROW: usize, const COLUMN: usize>(
    ctx: &Ctx,
    argv: *const &Str,
    argc: c_int,
) -> c_int {
    let Some(command) = COMMANDS.get(ROW * 8 + COLUMN) else { return ERR };
    // SAFETY: the caller's promise.
    start(ctx, unsafe { host::arguments(argv, argc) }, command);
    OK
}

#[inline(never)]
fn start(ctx: &Ctx, args: &[&Str], command: &'static Command) {
    if command.has_movable_keys && routing::answer(ctx, args, command) {
        return;
    }
    let call = new_call(ctx, args, command, takeover::is_plain(command, args[0]));
    match command.names {
        // These would get round the ACL rules for the server's own commands.
        Names::OnlyPlain(_) | Names::Neither if !call.plain => {
            ctx.error(c"ERR this command is for takeover's own use")
        }
        Names::Neither => start_packed(ctx, args[1]),
        Names::OnlyPlain(_) => {
            if let Some(name) = command.new_name_in(args) {
                // The filter has expected this name until now.
                expected::remove(name.into());
            }
            check_and_run(&call, command);
        }
        _ => check_and_run(&call, command),
    }
}

#[cold]
fn start_packed(ctx: &Ctx, packed: &Str) {
    // Only another module's filter could have changed it.
    let Some((command, args)) = takeover::packing::unpack(packed) else {
        return ctx.error(c"ERR the command is damaged");
    };
    check_and_run(
        &Call { is_repacked: true, ..new_call(ctx, Owned::borrow_all(&args), command, true) },
        command,
    );
}

fn check_and_run(call: &Call, command: &'static Command) {
    let mut concerns_waiters = false;
    let check = || {
        if call.plain {
            takeover::acl::admit(call, command)?;
        }
        if command.has_movable_keys {
            routing::check_other_keys(call, command)?;
        }
        concerns_waiters = command.writes && waiters::exist();
        if concerns_waiters {
            serve_waiters::those_due_on_keys(call, command);
        }
        Ok(())
    };
    if let Some(wait) = run(call, command, check) {
        block_client::block(call, command, wait);
    } else if concerns_waiters {
        host::guarded(|| serve_waiters::those_due_on_keys(call, command));
    }
}
