//! Telling the server where the keys of a command are, when that depends on a `numkeys` or a `STORE`.
//!
//! Cluster routing and client tracking cannot read that from key specs. They call the command to ask, if it has the flag
//! for that. Where [that call is unsafe](quirks::asks_for_keys_unsafely), we do without the flag: the server routes by
//! the first key, and the others are checked here.

use super::command::Command;
use crate::module::commands::call::Call;
use crate::module::host::{CallFlags, Ctx, Str, cluster, quirks};
use crate::module::protocol::refusal::{Outcome, TRY_AGAIN, refusal};

/// Whether the server routes a command with movable keys by the first of them only.
#[inline]
pub fn is_by_first_key() -> bool {
    quirks::asks_for_keys_unsafely()
}

/// If the server only asks where the keys are, this answers it and returns true.
pub fn answer(ctx: &Ctx, args: &[&Str], command: &Command) -> bool {
    let asked = ctx.asks_for_key_positions();
    if asked {
        command.keys_in(args).for_each(|(at, access)| ctx.report_key_position(at, access));
    }
    asked
}

pub fn check_other_keys(call: &Call, command: &Command) -> Outcome {
    if !is_by_first_key() {
        return Ok(());
    }
    let keys: Vec<_> = command.keys_in(call.args).map(|(at, _)| call.args[at]).collect();
    if keys.len() < 2 || call.ctx.must_obey() {
        Ok(())
    } else if keys.iter().any(|key| cluster::slot_of_key(key) != cluster::slot_of_key(keys[0])) {
        Err(refusal(c"CROSSSLOT Keys in request don't hash to the same slot"))
    } else {
        check_all_are_here(call, &keys)
    }
}

/// Fails while the keys are on both sides of a slot's migration.
pub fn check_all_are_here(call: &Call, keys: &[&Str]) -> Outcome {
    // The server makes its check for any command that it runs for us.
    call.keys.call(c"EXISTS", CallFlags::NONE, keys).map(drop).ok_or(TRY_AGAIN)
}
