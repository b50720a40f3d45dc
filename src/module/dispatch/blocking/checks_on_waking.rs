//! The checks that a woken client must pass.
//!
//! From Redis 7.2 the server runs its own blocked commands again from the start, so they meet the ACL, the cluster
//! and the limits as those are now. It calls ours back without any check. Redis 7.0 checks neither its own nor ours.

use crate::module::commands::call::Call;
use crate::module::dispatch::command::Command;
use crate::module::dispatch::routing;
use crate::module::dispatch::takeover::acl;
use crate::module::host::{CallFlags, Flag, Rejection, User, quirks};
use crate::module::protocol::refusal::{Outcome, TRY_AGAIN, refusal};
use std::ffi::CString;

pub fn as_the_server_would(call: &Call, command: &Command) -> Outcome {
    if !quirks::checks_woken_commands_again() {
        // A move would make its destination a second time, if that has gone ahead to another node.
        let is_move = command.keys.len() == 2;
        return if is_move && call.ctx.has(Flag::Cluster) {
            routing::check_all_are_here(call, &call.args[1..3])
        } else {
            Ok(())
        };
    }
    match dry_run(call, command) {
        Ok(()) | Err(Rejection::NoUser) => {}
        // The command's only key is on this node. So the client must have come with `ASKING`, and the server refuses
        // the dry run only because that runs as another client.
        Err(Rejection::NotHere) if command.keys_in(call.args).count() == 1 => {}
        Err(Rejection::NotHere) => return Err(TRY_AGAIN),
        Err(Rejection::ClusterDown) => return Err(refusal(c"CLUSTERDOWN The cluster is down")),
        Err(Rejection::Other(message)) => return Err(message.into()),
    }
    let flags = call.ctx.flags();
    let is_full = flags.has(Flag::HasMemoryLimit) && flags.has(Flag::OutOfMemory) && !flags.has(Flag::Evicts);
    if is_full && command.has_flag("deny-oom") {
        return Err(refusal(c"OOM command not allowed when used memory > 'maxmemory'."));
    }
    if call.is_unprefixed {
        acl::admit(call, command)?;
    }
    if command.has_movable_keys { routing::check_other_keys(call, command) } else { Ok(()) }
}

/// Has the server check the command without running it: against the user's rules if there is a user, and that it takes
/// writes.
fn dry_run(call: &Call, command: &Command) -> Result<(), Rejection> {
    let name = CString::new(format!("zs.{}", command.name)).expect("a name has no zero byte");
    let check = |more: CallFlags| call.ctx.dry_run(&name, CallFlags::CHECK_WRITABLE | more, &call.args[1..]);
    let as_user = match call.queued_waiter {
        // Only in the client's own context does the server know whether eviction failed before the command that woke it.
        None => check(CallFlags::CHECK_ACL | CallFlags::CHECK_MEMORY),
        Some(waiter) => match call.ctx.user_of(waiter.client_id).and_then(|name| User::named(&name)) {
            Some(user) => user.lend(call.ctx, || check(CallFlags::CHECK_ACL)),
            None => Err(Rejection::NoUser),
        },
    };
    if matches!(as_user, Err(Rejection::NoUser)) { check(CallFlags::NONE) } else { as_user }
}
