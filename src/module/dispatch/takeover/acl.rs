//! The server checks ACL rules only for the name that the filter leaves. This checks those for the name that the
//! client sent, so that takeover grants nothing.

use super::acl_cache;
use super::names::with_strings;
use crate::module::commands::call::Call;
use crate::module::dispatch::command::Command;
use crate::module::host::memory::SERVER;
use crate::module::host::{Owned, Str, User, quirks};
use crate::module::protocol::refusal::{Outcome, Refusal, refusal};

/// `None` if the server has no such command.
#[inline]
fn may_run(user: &User, call: &Call, args: &[&Str]) -> Option<bool> {
    user.may_run(args, || call.ctx.selected_db())
}

/// Where the server has no moves, one needs what it would take to do the same by hand.
#[cold]
fn may_move(user: &User, call: &Call) -> bool {
    let (zero, pop) =
        (Owned::integer(0), if call.unprefixed_name == "bzmove" { "bzpopmin" } else { "zpopmin" });
    [(pop, 1, 3), ("zrem", 1, 3), ("zadd", 2, 4)].into_iter().all(|(name, key, len)| {
        may_run(user, call, &[&Owned::new(name.as_bytes()), call.args[key], &zero, &zero][..len])
            == Some(true)
    })
}

#[inline(never)]
fn may_run_unprefixed(user: &User, call: &Call, unprefixed_name: &Str) -> Outcome<bool> {
    let mut few = [unprefixed_name; 8];
    let mut many;
    let args = match few.get_mut(..call.args.len()) {
        Some(few) => few,
        None => {
            many = SERVER.filled(unprefixed_name, call.args.len())?;
            &mut many[..]
        }
    };
    args[1..].copy_from_slice(&call.args[1..]);
    Ok(may_run(user, call, args)
        .unwrap_or_else(|| call.unprefixed_name.contains("zmove") && may_move(user, call)))
}

#[cold]
fn deny(user: &User, user_name: &Str, call: &Call) -> Refusal {
    user.log_denial(call.ctx, call.unprefixed_name);
    let name = String::from_utf8_lossy(user_name.bytes());
    format!("NOPERM User {name} has no permissions to run the '{}' command", call.name()).into()
}

/// Lets an unprefixed call go on, or says what to do instead.
pub fn admit(call: &Call, command: &Command) -> Outcome {
    // An unprefixed command from the primary ran on a native set there.
    let replicated = || call.ctx.must_obey();
    if quirks::tells_whom_it_must_obey() && replicated() {
        return Err(Refusal::Forward);
    }
    let name = match call.queued_waiter {
        Some(waiter) => call.ctx.user_of(waiter.client_id),
        None => call.ctx.current_user(),
    };
    let Some(name) = name else {
        return if replicated() { Err(Refusal::Forward) } else { Ok(()) };
    };
    let Some(user) = User::named(&name) else {
        return Err(refusal(c"NOPERM takeover cannot check the permissions of a user that a module made"));
    };
    call.has_user.set(true);
    let rules = user.rules();
    if rules.as_ref().is_some_and(|rules| acl_cache::is_known(rules, command)) {
        return Ok(());
    }
    if !with_strings(command, |strings| may_run_unprefixed(&user, call, &strings.unprefixed))? {
        return Err(deny(&user, &name, call));
    }
    if let Some(rules) = rules {
        acl_cache::note(rules, command);
    }
    Ok(())
}
