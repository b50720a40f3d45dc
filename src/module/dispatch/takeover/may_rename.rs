//! Whether the filter may give a command a name that its user was never told to allow.
//!
//! The server checks the new name against the ACL. A user who may run `SORT` but not `zs.sort` would lose `SORT`, even
//! for lists. So the filter leaves such a command alone. Nothing here grants anything: see [`acl`](super::acl).

use super::STATE;
use super::acl_cache;
use super::names::with_strings;
use crate::module::dispatch::command::Command;
use crate::module::host::{Ctx, FilterCtx, Owned, Str, User, wall_clock};
use std::ffi::c_int;
use std::rc::Rc;

/// How long a list of the users is trusted. The filter drops the list when it sees `ACL`, but that command may have been
/// renamed, or may run long after the filter saw it.
const FRESH_MS: u64 = 1000;

/// The names of all users.
pub struct UserNames {
    names: Rc<[Owned]>,
    listed_at: u64,
}

pub fn forget_user_names() {
    STATE.user_names.take();
}

fn all_user_names(ctx: &Ctx) -> Rc<[Owned]> {
    let now = wall_clock();
    if let Some(known) = &*STATE.user_names.borrow()
        && now.abs_diff(known.listed_at) < FRESH_MS
    {
        return known.names.clone();
    }
    let names: Rc<[Owned]> = match ctx.ask(c"ACL", &[b"USERS"]) {
        Some(reply) => reply.elements().map(|name| Owned::new(name.text())).collect(),
        None => Rc::new([Owned::new(b"default")]),
    };
    STATE.user_names.replace(Some(UserNames { names: names.clone(), listed_at: now }));
    names
}

/// What a user may do with a command. `None` if the server has no such command.
fn may_run_as(user: &User, name: &Str, args: &[&Str], db: c_int) -> Option<bool> {
    user.may_run(&[&[name], &args[1..]].concat(), || db)
}

/// If an unprefixed call has run before, the server allowed its new name, and we allowed its unprefixed one.
fn has_run_under_these_rules(user_name: &Str, command: &Command) -> bool {
    User::named(user_name)
        .and_then(|user| user.rules())
        .is_some_and(|rules| acl_cache::is_known(&rules, command))
}

/// For a command that the server has under its unprefixed name only.
pub fn is_harmless_to_rename(filter: &FilterCtx, command: &Command, args: &[&Str]) -> bool {
    let Some(ctx) = Ctx::existing_detached() else { return false };
    let rights = |name: &Str, db| {
        let user = User::named(name)?;
        with_strings(command, |strings| {
            Some((
                may_run_as(&user, &strings.unprefixed, args, db)?,
                may_run_as(&user, &strings.prefixed, args, db)?,
            ))
        })
    };
    if let Some(id) = filter.client_id()
        && let Some(name) = ctx.user_of(id)
    {
        if has_run_under_these_rules(&name, command) {
            return true;
        }
        if let Some(client) = ctx.connection_of(id) {
            // A denial is best left to the server too.
            return rights(&name, client.db()) == Some((true, true));
        }
    }
    // Redis 7.0 does not say whose command it is, and no server does for a script. So the command is renamed only
    // if no user at all would lose it.
    let names = all_user_names(ctx);
    let all_rights: Vec<_> = names.iter().filter_map(|name| rights(name, 0)).collect();
    !all_rights.is_empty() && !all_rights.contains(&(true, false))
}

/// Whether a client is queueing `args` in a transaction, and may run them under every name.
pub fn may_carry_in_transaction(
    filter: &FilterCtx,
    command: &Command,
    args: &[&Str],
    carried: &[&Str],
) -> bool {
    let check = || {
        let (ctx, id) = (Ctx::existing_detached()?, filter.client_id()?);
        let db = ctx.connection_of(id).filter(|client| client.is_in_transaction())?.db();
        let user = User::named(&*ctx.user_of(id)?)?;
        let may_run_prefixed =
            with_strings(command, |strings| may_run_as(&user, &strings.prefixed, args, db))?;
        Some(may_run_prefixed && user.may_run(carried, || db)?)
    };
    check() == Some(true)
}
