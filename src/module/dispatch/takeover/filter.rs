//! The filter: which commands are taken over. It has no keyspace and runs before any check, so it decides by the
//! arguments alone, and leaves malformed commands to the server.

use super::names::{self, with_strings};
use super::{copy_to_database, may_rename, packing, transactions};
use crate::module::dispatch::command::{Command, Keys, Names};
use crate::module::dispatch::routing;
use crate::module::host::{Ctx, FilterCtx, Owned, Str, guarded};
use crate::module::keyspace::changes::tracking;
use crate::module::keyspace::settings;
use crate::module::keyspace::takeover::{earlier_clients, expected, native_waiters, served};

pub extern "C" fn filter(ctx: &FilterCtx) {
    if ctx.is_own_call() {
        return;
    }
    let name = ctx.bytes_at(0);
    if earlier_clients::may_exist() {
        guarded(|| follow_earlier_clients(ctx, name));
    }
    match names::command_named(name) {
        Some(command) => _ = guarded(|| consider(ctx, command)),
        None if name.eq_ignore_ascii_case(b"acl") => may_rename::forget_user_names(),
        None if name.eq_ignore_ascii_case(b"client") => look_for_noloop(ctx),
        None if transactions::may_matter(name) => _ = guarded(|| transactions::follow(ctx, name)),
        None => {}
    }
}

#[cold]
fn look_for_noloop(ctx: &FilterCtx) {
    if (2..ctx.len()).any(|at| ctx.bytes_at(at).eq_ignore_ascii_case(b"noloop")) {
        tracking::expect_noloop_clients();
    }
}

#[cold]
fn follow_earlier_clients(ctx: &FilterCtx, name: &[u8]) {
    let is = |word: &[u8]| name.eq_ignore_ascii_case(word);
    if let Some(id) = ctx.client_id() {
        earlier_clients::note_command(id, is(b"multi"));
    }
    let may_bring_set =
        transactions::restores_module_value(ctx, name) && ctx.arg(1).is_some_and(settings::is_taken_over);
    if let Some(detached) = Ctx::existing_detached().filter(|_| may_bring_set) {
        earlier_clients::note_set_of_ours(detached);
    }
}

#[inline(never)]
fn consider(ctx: &FilterCtx, command: &Command) {
    if !command.takes(ctx.len()) {
        return;
    }
    // Most have just one key, and need no list of their arguments.
    let (Names::Both, &[(Keys::At(at), _)]) = (command.names, command.keys) else {
        return consider_all_arguments(ctx, command);
    };
    if ctx.arg(at).is_some_and(served::is_served) {
        // SAFETY: the old name is not used again.
        with_strings(command, |strings| unsafe { ctx.replace(0, &strings.prefixed) });
    } else if expected::has_any() {
        consider_all_arguments(ctx, command);
    }
}

fn is_to_be_served(ctx: &FilterCtx, command: &Command, args: &[&Str]) -> bool {
    let keys = || command.keys_in(args).map(|(at, _)| args[at]);
    let is_harmless = || may_rename::is_harmless_to_rename(ctx, command, args);
    match command.names {
        Names::OnlyUnprefixed(test) | Names::BothIf(test) => test(args) && is_harmless(),
        _ if keys().any(served::is_served) => true,
        // A set is only expected under this name and may never arrive, so no user may be denied a command for its sake.
        _ if keys().any(expected::has) => !names::server_has(command) || is_harmless(),
        _ => false,
    }
}

#[inline(never)]
fn consider_all_arguments(ctx: &FilterCtx, command: &Command) {
    let args = ctx.args();
    if !is_to_be_served(ctx, command, &args) && !copy_to_database::is_to_be_renamed(ctx, command, &args) {
        if let Some(detached) = Ctx::existing_detached().filter(|_| command.has_flag("blocking")) {
            let names = command.keys_in(&args).map(|(at, _)| args[at].bytes());
            native_waiters::note(detached, ctx.client_id(), names);
        }
        return;
    }
    if let Some(name) = command.new_name_in(&args) {
        expected::add(name.into());
    }
    if command.has_movable_keys && routing::is_by_first_key() && command.keys_in(&args).count() > 1 {
        let (carrier, packed) = (packing::carrier_for(command), packing::pack(command, &args));
        let was_replaced = with_strings(carrier, |strings| {
            let carried = [&[&*strings.prefixed], Owned::borrow_all(&packed)].concat();
            let is_needed = may_rename::may_carry_in_transaction(ctx, command, &args, &carried);
            // SAFETY: the new arguments are copies, and `args` is not used again if this runs.
            is_needed.then(|| unsafe { ctx.replace_all(&carried) }).is_some()
        });
        if was_replaced {
            return;
        }
    }
    with_strings(command, |strings| {
        let name = if command.group == "geo" {
            strings.prefixed_spelled_like(args[0].bytes())
        } else {
            &strings.prefixed
        };
        // SAFETY: the old name is not used again.
        unsafe { ctx.replace(0, name) }
    });
}
