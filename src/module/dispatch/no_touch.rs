//! Opening keys for a woken client on a server that can crash on that.
//!
//! For a client with `CLIENT NO-TOUCH`, Redis 8.2 asks at each look-up which command is running. In a callback none
//! is, and it follows a null pointer. Nothing tells a module of that mode, so on such a server every woken client's
//! work runs inside a command that exists only for this.

use crate::module::host::{CommandInfo, Ctx, INFO_VERSION, Locked, OK, Str, api, guarded};
use std::ffi::{CStr, c_int};
use std::ptr::{self, NonNull};

const NAME: &CStr = c"zs.wake";

/// What the command is to run, for the moment between its call and its start.
static WORK: Locked<Option<NonNull<&mut dyn FnMut()>>> = Locked::new(None);

/// The mode came with the first function. Valkey checks the pointer in the versions that have the second.
fn is_needed() -> bool {
    api().CachedMicroseconds.is_some() && api().ACLCheckPermissions.is_none()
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

/// `None` if the server did not run it.
pub fn inside_a_command<T>(ctx: &Ctx, mut work: impl FnMut() -> T) -> Option<T> {
    if !is_needed() {
        return Some(work());
    }
    let mut result = None;
    let mut work_and_keep: &mut dyn FnMut() = &mut || result = Some(work());
    WORK.replace(Some(NonNull::from(&mut work_and_keep).cast()));
    // Without "!", nothing that is done inside the command would be replicated.
    ctx.call(NAME, c"!v", &[]);
    WORK.take();
    result
}
