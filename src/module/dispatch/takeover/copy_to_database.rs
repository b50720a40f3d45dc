//! Sending `COPY … DB` through our own command, on a server where it would leave its client in the destination.
//!
//! [`selected_db`](crate::module::keyspace::selected_db) explains that fault. To undo it we must know where the client
//! was, and only a command of ours can ask that. This happens with or without a takeover pattern.

use super::names::{self, with_strings};
use super::users;
use crate::module::host::{Ctx, Filter, FilterCtx, Flag, Flags, guarded};
use crate::module::keyspace::{arrivals, selected_db};

/// The filter cannot wait until we follow events. It sees a transaction's commands when they are queued, and an earlier
/// one of those may give the first deadline.
pub fn start(ctx: &Ctx) {
    if selected_db::has_fault() {
        // The filter has no context of its own.
        ctx.stand_in(0);
        Filter::register(ctx, filter);
    }
}

extern "C" fn filter(ctx: &FilterCtx) {
    /// `COPY source destination DB number`.
    const FEWEST_ARGUMENTS: usize = 5;
    if ctx.len() >= FEWEST_ARGUMENTS && ctx.bytes_at(0).eq_ignore_ascii_case(b"copy") {
        guarded(|| rename(ctx));
    }
}

fn rename(ctx: &FilterCtx) {
    let is_in_script = Flags::of_server().has(Flag::Script);
    // A script's command runs at once. It is best left alone, as ours cannot see the script's `redis.set_repl`.
    if is_in_script && !arrivals::follows_commands() {
        return;
    }
    let command = names::command_named(b"copy").expect("it is in the table");
    // The link from a primary has no user. Nor has a script's client, but that runs as its caller's.
    let user = Ctx::existing_stand_in().zip(ctx.client_id()).and_then(|(stand_in, id)| stand_in.user_of(id));
    let is_free_of_acl = user.is_none() && !is_in_script;
    if is_free_of_acl || users::is_harmless_to_rename(ctx, command, &ctx.args()) {
        // SAFETY: the old name is not used again.
        with_strings(command, |strings| unsafe { ctx.replace(0, &strings.ours) });
    }
}
