//! `zs.wake`, a command that exists only so that a woken client's work can run inside one. Two faults need that:
//!
//! * For a client with `CLIENT NO-TOUCH`, Redis 8.2 asks at each look-up which command is running. In a callback none
//!   is, and it follows a null pointer. Nothing tells a module of that mode, so there every woken client needs it.
//! * Valkey [leaves the running client](quirks::leaves_client_in_database_of_event) in the database of an event. A waiter that is served at the end of
//!   another client's command may be in another database. Inside this command, the running client is a spare one.

use crate::module::host::{CommandInfo, Ctx, INFO_VERSION, Locked, OK, Str, api, guarded, quirks};
use std::ffi::{CStr, c_int};
use std::ptr::{self, NonNull};

const NAME: &CStr = c"zs.wake";

/// What the command is to run, for the moment between its call and its start.
// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static WORK: Locked<Option<NonNull<&mut dyn FnMut()>>> = unsafe { Locked::new(None) };

/// The mode came with the first function. Valkey checks the pointer in the versions that have the second.
fn may_crash_outside_a_command() -> bool {
    api().CachedMicroseconds.is_some() && api().ACLCheckPermissions.is_none()
}

fn is_needed() -> bool {
    may_crash_outside_a_command() || quirks::leaves_client_in_database_of_event()
}

pub fn register(ctx: &Ctx) -> Result<(), String> {
    // From Redis 8, "internal" hides a command from clients. Other servers refuse that word.
    let mut choices = [c"no-monitor no-slowlog internal", c"no-monitor no-slowlog"].into_iter();
    let create = |flags: &CStr| (api().CreateCommand)(ctx, NAME.into(), wake, flags.into(), 0, 0, 0) == OK;
    let is_registered = !is_needed() || choices.any(create) && describe(ctx);
    if is_registered { Ok(()) } else { Err("cannot register zs.wake".into()) }
}

/// For the servers that show the command to clients.
fn describe(ctx: &Ctx) -> bool {
    let info = CommandInfo {
        version: &INFO_VERSION,
        summary: c"Is for the module's own use.".as_ptr(),
        complexity: ptr::null(),
        since: c"0.1.0".as_ptr(),
        history: ptr::null(),
        tips: ptr::null(),
        arity: 1,
        key_specs: ptr::null(),
        args: ptr::null(),
    };
    // SAFETY: each pointer is null or to a static string.
    (api().GetCommand)(ctx, NAME.into())
        .is_some_and(|raw| unsafe { (api().SetCommandInfo)(raw, &info) } == OK)
}

extern "C" fn wake(ctx: &Ctx, _: *const &Str, _: c_int) -> c_int {
    match WORK.take() {
        Some(mut work) => {
            // SAFETY: `inside_a_command` is waiting for this call, and lends the closure until it returns.
            guarded(|| unsafe { work.as_mut()() });
            ctx.null();
        }
        None => ctx.error(c"ERR zs.wake is for the module's own use"),
    }
    OK
}

/// Runs `work` from a blocked client's own callback. `None` if the server did not run it.
pub fn in_callback<T>(ctx: &Ctx, mut work: impl FnMut() -> T) -> Option<T> {
    if may_crash_outside_a_command() { inside_a_command(ctx, work) } else { Some(work()) }
}

/// The same, at the end of another client's command.
pub fn after_command<T>(ctx: &Ctx, mut work: impl FnMut() -> T) -> Option<T> {
    if is_needed() { inside_a_command(ctx, work) } else { Some(work()) }
}

fn inside_a_command<T>(ctx: &Ctx, mut work: impl FnMut() -> T) -> Option<T> {
    let mut result = None;
    let mut work_and_keep: &mut dyn FnMut() = &mut || result = Some(work());
    WORK.replace(Some(NonNull::from(&mut work_and_keep).cast()));
    // Without "!", nothing that is done inside the command would be replicated.
    ctx.call(NAME, c"!v", &[]);
    WORK.take();
    result
}
