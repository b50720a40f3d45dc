//! The checks that a woken client must pass.
//!
//! From Redis 7.2 the server runs its own blocked commands again from the start, so they meet the ACL, the cluster
//! and the limits as those are now. It calls ours back without any check. Redis 7.0 checks neither.

use crate::module::commands::call::Call;
use crate::module::dispatch::command::Command;
use crate::module::dispatch::routing;
use crate::module::dispatch::takeover::acl;
use crate::module::host::{Flag, Rejection, User, quirks};
use crate::module::protocol::refusal::{Outcome, TRY_AGAIN, refusal};
use std::ffi::{CStr, CString};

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
        // The key is here. So with no other key, the client came by `ASKING`, which a stand-in does not know.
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
    if call.plain {
        acl::admit(call, command)?;
    }
    if command.has_movable_keys { routing::check_other_keys(call, command) } else { Ok(()) }
}

/// "C" checks the ACL, and "S" that the server takes writes. "M" checks whether eviction failed before the command
/// that woke the client, which the server knows only in the client's own context.
fn dry_run(call: &Call, command: &Command) -> Result<(), Rejection> {
    let name = CString::new(format!("zs.{}", command.name)).expect("a name has no zero byte");
    let check = |format: &CStr| call.ctx.dry_run(&name, format, &call.args[1..]);
    let as_user = match call.stands_in_for {
        None => check(c"CSMDEv"),
        Some(waiter) => {
            let user = call.ctx.user_of(waiter.client_id).and_then(|name| User::named(&name));
            user.map_or(Err(Rejection::NoUser), |user| user.lend(call.ctx, || check(c"CSDEv")))
        }
    };
    if matches!(as_user, Err(Rejection::NoUser)) { check(c"SDEv") } else { as_user }
}
