//! The server checks ACL rules only for the name that the filter leaves. This checks those for the name that the
//! client sent, so that takeover grants nothing.

use super::with_names;
use crate::module::commands::call::Call;
use crate::module::dispatch::table::Command;
use crate::module::host::memory::SERVER;
use crate::module::host::{Ctx, OK, Owned, Str, User, api};
use crate::module::protocol::refusal::{Outcome, Refusal, refusal};
use std::io::{Error, ErrorKind};

/// The replication link has no user, and neither has most other modules' `Call`.
fn user_name(call: &Call) -> Option<Owned> {
    let ctx = call.ctx;
    if let Some(waiter) = call.stands_in_for {
        return ctx.user_of(waiter.client_id);
    }
    // A script's client is not found by its id. `GetCurrentUserName` crashes older servers where there is no user,
    // so first ask to run an unknown command as that user, which fails with another errno if there is none.
    let scripted = || {
        let has_user = ctx.call(c"zs.no such command", c"Cv", &[]).is_none()
            && Error::last_os_error().kind() == ErrorKind::NotFound;
        // SAFETY: there is a user, and the server makes the string for us.
        has_user.then(|| unsafe { Owned::adopt((api().GetCurrentUserName)(ctx)) })
    };
    ctx.connected_user().or_else(scripted)
}

/// `None` if the server has no such command.
fn may_run(user: &User, ctx: &Ctx, args: &[&Str]) -> Option<bool> {
    let (argv, argc) = (args.as_ptr(), args.len() as i32);
    // SAFETY: the pointer and length are those of a slice, and the reason may be null.
    let status = unsafe {
        match api().ACLCheckPermissions {
            Some(check) => check(user.raw(), argv, argc, (api().GetSelectedDb)(ctx), std::ptr::null_mut()),
            None => (api().ACLCheckCommandPermissions)(user.raw(), argv, argc),
        }
    };
    (status == OK || Error::last_os_error().kind() == ErrorKind::PermissionDenied).then_some(status == OK)
}

/// Where the server has no moves, one needs what it would take to do the same by hand.
fn may_move(user: &User, call: &Call) -> bool {
    let (zero, pop) = (Owned::integer(0), if call.bare_name == "bzmove" { "bzpopmin" } else { "zpopmin" });
    [(pop, 1, 3), ("zrem", 1, 3), ("zadd", 2, 4)].into_iter().all(|(name, key, len)| {
        may_run(user, call.ctx, &[&Owned::new(name.as_bytes()), call.args[key], &zero, &zero][..len])
            == Some(true)
    })
}

/// Lets a plain call go on, or says what to do instead.
pub fn admit(call: &Call, command: &Command) -> Outcome {
    // A plain command from the primary ran on a native set there.
    let replicated = || call.ctx.must_obey();
    if api().MustObeyClient.is_some() && replicated() {
        return Err(Refusal::Forward);
    }
    let Some(name) = user_name(call) else {
        return if replicated() { Err(Refusal::Forward) } else { Ok(()) };
    };
    let user = User::named(&name);
    let user =
        user.ok_or(refusal(c"NOPERM takeover cannot check the permissions of a user that a module made"))?;
    with_names(command, |names| {
        let mut few = [&*names.plain; 8];
        let mut many;
        let args = match few.get_mut(..call.args.len()) {
            Some(few) => few,
            None => {
                many = SERVER.filled(&*names.plain, call.args.len())?;
                &mut many[..]
            }
        };
        args[1..].copy_from_slice(&call.args[1..]);
        if may_run(&user, call.ctx, args)
            .unwrap_or_else(|| call.bare_name.contains("zmove") && may_move(&user, call))
        {
            return Ok(());
        }
        const DENIED_COMMAND: i32 = 1;
        (api().ACLAddLogEntry)(call.ctx, user.raw(), &names.plain, DENIED_COMMAND);
        let name = String::from_utf8_lossy(name.bytes());
        Err(format!("NOPERM User {name} has no permissions to run the '{}' command", call.name()).into())
    })
}
