//! Sending `COPY … DB` through our own command, on a server where it would leave its client in the destination.
//!
//! [`selected_db`](crate::module::keyspace::selected_db) explains that fault. To undo it we must know where the client
//! was, and only a command of ours can ask that. This happens with or without a takeover pattern.

use super::names::{self, with_strings};
use super::users;
use crate::module::host::{Ctx, Filter, FilterCtx, Flag, Flags, guarded};

/// The filter slows every command a little, so it starts only when the fault can occur, and then stays.
pub fn start(ctx: &Ctx) {
    if Ctx::existing_stand_in().is_none() {
        ctx.stand_in(0);
    }
    Filter::register(ctx, filter);
}

extern "C" fn filter(ctx: &FilterCtx) {
    /// `COPY source destination DB number`.
    const FEWEST_ARGUMENTS: usize = 5;
    if ctx.len() >= FEWEST_ARGUMENTS && ctx.bytes_at(0).eq_ignore_ascii_case(b"copy") {
        guarded(|| rename(ctx));
    }
}

fn rename(ctx: &FilterCtx) {
    let command = names::command_named(b"copy").expect("it is in the table");
    if is_free_of_acl(ctx) || users::is_harmless_to_rename(ctx, command, &ctx.args()) {
        // SAFETY: the old name is not used again.
        with_strings(command, |strings| unsafe { ctx.replace(0, &strings.ours) });
    }
}

/// Such is the link from a primary. A script's client has no user either, but runs as its caller's.
fn is_free_of_acl(ctx: &FilterCtx) -> bool {
    let user = Ctx::existing_stand_in().zip(ctx.client_id()).and_then(|(stand_in, id)| stand_in.user_of(id));
    user.is_none() && !Flags::of_server().has(Flag::Script)
}
