//! Running a command: from the server's callback to a handler, and from the handler's result to an error reply
//! or a blocked client.

use super::host::{self, Ctx, ERR, Flag, OK, Str, api};
use super::table::{COMMANDS, Command};
use super::{expiry, routing, takeover};
use crate::Error;
use std::borrow::Cow;
use std::cell::OnceCell;
use std::ffi::{CStr, CString, c_int};
use std::ops::Range;
use std::ptr;

pub struct Call<'a> {
    pub ctx: &'a Ctx,
    /// The name first. The server has checked their number against the arity.
    pub args: &'a [&'a Str],
    pub command: &'static Command,
    /// Whether the client sent the native name, and [`takeover`] changed it.
    pub plain: bool,
    /// When a blocked command is tried again, the key that got a value.
    pub woken_by: Option<&'a Str>,
    now: OnceCell<u64>,
}

/// Why a handler has not replied. It has changed nothing, unless memory ran out part of the way.
pub enum Refusal {
    Error(Cow<'static, CStr>),
    /// This is for the native command to do.
    Forward,
    /// Wait for the keys at these positions. A timeout of 0 is for ever.
    Wait {
        keys: Range<usize>,
        timeout_ms: i64,
    },
}

pub type Outcome<T = ()> = Result<T, Refusal>;

pub const SYNTAX: Refusal = refusal(c"ERR syntax error");
pub const WRONG_TYPE: Refusal = refusal(c"WRONGTYPE Operation against a key holding the wrong kind of value");

pub const NO_NATIVE_COMMAND: Refusal =
    refusal(c"ERR this needs one of the server's commands, which is renamed");

pub const fn refusal(message: &'static CStr) -> Refusal {
    Refusal::Error(Cow::Borrowed(message))
}

impl From<String> for Refusal {
    fn from(message: String) -> Self {
        Self::Error(CString::new(message.replace('\0', " ")).unwrap_or_default().into())
    }
}

impl From<Error> for Refusal {
    #[cold]
    fn from(error: Error) -> Self {
        match error {
            Error::NotANumber => refusal(c"ERR resulting score is not a number (NaN)"),
            Error::OutOfMemory => refusal(c"OOM the server could not allocate memory for this command"),
            Error::Io(_) => NO_NATIVE_COMMAND,
            _ => format!("ERR {error}").into(),
        }
    }
}

impl<'a> Call<'a> {
    #[inline(always)]
    fn new(ctx: &'a Ctx, args: &'a [&'a Str], command: &'static Command, woken_by: Option<&'a Str>) -> Self {
        Self {
            ctx,
            args,
            command,
            plain: takeover::is_plain(command, args[0]),
            woken_by,
            now: OnceCell::new(),
        }
    }

    /// Unix milliseconds, the same throughout the command.
    pub fn now(&self) -> u64 {
        *self.now.get_or_init(expiry::now)
    }

    /// The command's name, for errors.
    pub fn name(&self) -> String {
        format!("{}{}", if self.plain { "" } else { "zs." }, self.command.name)
    }

    /// Says whether the client has its reply, or is blocked for the first time.
    #[inline(always)]
    fn run(&self) -> c_int {
        let checked_and_handled = || {
            if self.plain {
                takeover::acl::admit(self)?;
            }
            if self.command.counts_keys {
                routing::check_other_keys(self)?;
            }
            (self.command.handler)(self)
        };
        match host::guarded(checked_and_handled) {
            Some(Ok(())) => OK,
            Some(Err(refusal)) => self.refuse(refusal),
            None => self.refuse(refusal(c"ERR internal error in libzset")),
        }
    }

    #[inline(never)]
    fn refuse(&self, refusal: Refusal) -> c_int {
        match refusal {
            Refusal::Error(message) => self.ctx.error(&message),
            Refusal::Forward => return self.forward().map_or_else(|refusal| self.refuse(refusal), |()| OK),
            Refusal::Wait { .. } if self.woken_by.is_some() => return ERR,
            Refusal::Wait { keys, timeout_ms } => {
                if self.ctx.has(Flag::DenyBlocking) || !self.block(&self.args[keys], timeout_ms) {
                    self.ctx.null_array();
                }
            }
        }
        OK
    }

    fn block(&self, keys: &[&Str], timeout_ms: i64) -> bool {
        let (count, command) = (keys.len() as c_int, ptr::from_ref(self.command).cast_mut().cast());
        // SAFETY: the server copies the keys, and `woken` expects a static command as its data.
        let blocked = unsafe {
            (api().BlockClientOnKeys)(
                self.ctx,
                woken,
                timed_out,
                None,
                timeout_ms,
                keys.as_ptr(),
                count,
                command,
            )
        };
        // Valkey does not block a client that is subscribed to a channel.
        !blocked.is_null()
    }
}

/// The server tells its commands apart only by their callbacks, so each place in the table has its own.
pub unsafe extern "C" fn entry<const ROW: usize, const COLUMN: usize>(
    ctx: &Ctx,
    argv: *const &Str,
    argc: c_int,
) -> c_int {
    // SAFETY: the server passes `argc` strings.
    COMMANDS
        .get(ROW * 8 + COLUMN)
        .map_or(ERR, |command| start(ctx, unsafe { host::arguments(argv, argc) }, command))
}

#[inline(never)]
fn start(ctx: &Ctx, args: &[&Str], command: &'static Command) -> c_int {
    if command.counts_keys && routing::answer(ctx, args, command) {
        return OK;
    }
    Call::new(ctx, args, command, None).run()
}

/// Also called for values of other types, and after an earlier waiter has taken everything.
unsafe extern "C" fn woken(ctx: &Ctx, argv: *const &Str, argc: c_int) -> c_int {
    // SAFETY: the server passes the blocked command's strings, and the data from `block`.
    let (args, command) =
        unsafe { (host::arguments(argv, argc), &*(api().GetBlockedClientPrivateData)(ctx).cast()) };
    Call::new(ctx, args, command, (api().GetBlockedClientReadyKey)(ctx)).run()
}

extern "C" fn timed_out(ctx: &Ctx, _: *const &Str, _: c_int) -> c_int {
    ctx.null_array();
    OK
}
