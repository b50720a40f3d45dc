//! Sending `COPY … DB` through our own command, on a server where it would leave its client in the destination.
//!
//! [`selected_db`](crate::module::keyspace::changes::selected_db) explains that fault. To undo it we must know where
//! the client was, and only a command of ours can ask that. This happens with or without a takeover pattern.

use super::may_rename;
use super::names::{self, with_strings};
use crate::module::dispatch::command::Command;
use crate::module::host::{Ctx, FilterCtx, Flag, Flags, Str, guarded, quirks};
use crate::module::keyspace::changes::arrivals;

/// `COPY source destination DB number`.
const FEWEST_ARGUMENTS: usize = 5;

/// Stands in for takeover's filter while there is no pattern, and costs less.
///
/// It cannot wait until we follow events. A filter sees a transaction's commands when they are queued, and an earlier
/// one of those may give the first deadline.
pub extern "C" fn filter(ctx: &FilterCtx) {
    if ctx.len() >= FEWEST_ARGUMENTS && ctx.bytes_at(0).eq_ignore_ascii_case(b"copy") {
        guarded(|| {
            let command = names::command_named(b"copy").expect("it is in the table");
            if is_to_be_renamed(ctx, command, &ctx.args()) {
                // SAFETY: the old name is not used again.
                with_strings(command, |strings| unsafe { ctx.replace(0, &strings.prefixed) });
            }
        });
    }
}

pub fn is_to_be_renamed(ctx: &FilterCtx, command: &Command, args: &[&Str]) -> bool {
    if command.name != "copy"
        || args.len() < FEWEST_ARGUMENTS
        || !quirks::leaves_client_in_database_of_event()
    {
        return false;
    }
    let is_in_script = Flags::of_server().has(Flag::Script);
    // A script's command runs at once. It is best left alone, as ours cannot see the script's `redis.set_repl`.
    if is_in_script && !arrivals::follows_commands() {
        return false;
    }
    // The link from a primary has no user. Nor has a script's client, but that runs as its caller's.
    let user = Ctx::existing_detached().zip(ctx.client_id()).and_then(|(detached, id)| detached.user_of(id));
    let is_free_of_acl = user.is_none() && !is_in_script;
    is_free_of_acl || may_rename::is_harmless_to_rename(ctx, command, args)
}
