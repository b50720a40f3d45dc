//! Telling the server where the keys of a command are, when that depends on a `numkeys` or a `STORE`.
//!
//! Cluster routing and client tracking cannot read that from key specs. They call the command to ask, if it has
//! the flag for that. In a cluster, that call is unsafe in two ways:
//!
//! * I/O threads make it too, and race with the main thread on the server's state.
//! * While Redis migrates a slot atomically, it makes the call for each command that it replicates. The end of the
//!   call starts replicating again, until the stack is full.
//!
//! So there we do without the flag: the server routes by the first key, and the others are checked here.

use super::command::Command;
use crate::module::commands::call::Call;
use crate::module::host::{Ctx, Flag, Str, api};
use crate::module::protocol::refusal::{Outcome, TRY_AGAIN, refusal};
use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static BY_FIRST_KEY: AtomicBool = AtomicBool::new(false);

pub fn choose(ctx: &Ctx) {
    // A server without `ClusterKeySlot` is too old for either.
    BY_FIRST_KEY.store(ctx.has(Flag::Cluster) && api().ClusterKeySlot.is_some(), Relaxed);
}

pub fn is_by_first_key() -> bool {
    BY_FIRST_KEY.load(Relaxed)
}

/// Says whether the call was only such a question.
pub fn answer(ctx: &Ctx, args: &[&Str], command: &Command) -> bool {
    let asked = (api().IsKeysPositionRequest)(ctx) != 0;
    if asked {
        command
            .keys_in(args)
            .for_each(|(at, access)| (api().KeyAtPosWithFlags)(ctx, at as c_int, access as c_int));
    }
    asked
}

pub fn check_other_keys(call: &Call, command: &Command) -> Outcome {
    let Some(slot_of) = api().ClusterKeySlot.filter(|_| is_by_first_key()) else {
        return Ok(());
    };
    let keys: Vec<_> = command.keys_in(call.args).map(|(at, _)| call.args[at]).collect();
    if keys.len() < 2 || call.ctx.must_obey() {
        Ok(())
    } else if keys.iter().any(|key| slot_of(key) != slot_of(keys[0])) {
        Err(refusal(c"CROSSSLOT Keys in request don't hash to the same slot"))
    } else {
        check_all_are_here(call, &keys)
    }
}

/// Fails while the keys are on both sides of a slot's migration.
pub fn check_all_are_here(call: &Call, keys: &[&Str]) -> Outcome {
    // The server makes its check for any command that it runs for us.
    call.keys.call(c"EXISTS", c"v", keys).map(drop).ok_or(TRY_AGAIN)
}
