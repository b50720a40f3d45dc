//! `zs.wake`, a command that exists only so that a woken client's work can run inside one. Two faults need that:
//!
//! * Some servers [can crash](quirks::may_crash_on_look_up_outside_a_command) if a key is opened while no command runs.
//! * Some [leave the running client](quirks::leaves_client_in_database_of_event) in the database of an event. A waiter
//!   that is served at the end of another client's command may be in another database. Inside this command, the running
//!   client is a spare one.

use super::STATE;
use crate::module::host::{CallFlags, CommandCallback, Ctx, Description, RunCommand, Str, guarded, quirks};
use std::ffi::CStr;
use std::ptr::NonNull;

const NAME: &CStr = c"zs.wake";

/// A closure on the stack of [`inside_a_command`]. It lives only until that returns, whatever this type says.
pub type Work = NonNull<&'static mut dyn FnMut()>;

fn is_needed() -> bool {
    quirks::may_crash_on_look_up_outside_a_command() || quirks::leaves_client_in_database_of_event()
}

pub fn register(ctx: &Ctx) -> Result<(), String> {
    if !is_needed() {
        return Ok(());
    }
    let create = |flags| ctx.create_command(&NAME.to_string_lossy(), flags, CommandCallback::of::<Wake>());
    // From Redis 8, "internal" hides a command from clients. Other servers refuse that word, and show the command.
    let command = create("no-monitor no-slowlog internal").or_else(|| create("no-monitor no-slowlog"));
    let description =
        Description { summary: "Is for the module's own use.", arity: 1, ..Description::default() };
    command.and_then(|command| command.describe(&description)).ok_or("cannot register zs.wake".into())
}

struct Wake;

impl RunCommand for Wake {
    fn run(ctx: &Ctx, _: &[&Str]) {
        match STATE.wake_work.take() {
            Some(mut work) => {
                // SAFETY: `inside_a_command` is waiting for this call, and lends the closure until it returns.
                guarded(|| unsafe { work.as_mut()() });
                ctx.null();
            }
            None => ctx.error(c"ERR zs.wake is for the module's own use"),
        }
    }
}

/// Runs `work` from a blocked client's own callback. `None` if the server did not run it.
pub fn in_callback<T>(ctx: &Ctx, mut work: impl FnMut() -> T) -> Option<T> {
    if quirks::may_crash_on_look_up_outside_a_command() { inside_a_command(ctx, work) } else { Some(work()) }
}

/// The same, at the end of another client's command.
pub fn after_command<T>(ctx: &Ctx, mut work: impl FnMut() -> T) -> Option<T> {
    if is_needed() { inside_a_command(ctx, work) } else { Some(work()) }
}

fn inside_a_command<T>(ctx: &Ctx, mut work: impl FnMut() -> T) -> Option<T> {
    let mut result = None;
    let mut work_and_keep: &mut dyn FnMut() = &mut || result = Some(work());
    STATE.wake_work.replace(Some(NonNull::from(&mut work_and_keep).cast()));
    // Without this flag, nothing that is done inside the command would be replicated.
    ctx.call(NAME, CallFlags::REPLICATE, &[]);
    STATE.wake_work.take();
    result
}
