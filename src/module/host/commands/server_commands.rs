//! Running one of the server's commands, or asking whether it could run.

use super::{STATE, filter};
use crate::module::host::{Ctx, OK, Owned, RawReply, Str, api, quirks};
use std::ffi::{CStr, c_int};
use std::io::{Error, ErrorKind};
use std::ops::BitOr;

/// The reply to one of the server's commands. It is dropped before its context is.
pub struct Reply(&'static RawReply);

/// Why the server would not run a command.
pub enum Rejection {
    /// The command is to run as the caller's user, and there is none.
    NoUser,
    /// This node of a cluster does not have all its keys.
    NotHere,
    ClusterDown,
    /// As the server would say it to a client.
    Other(String),
}

/// How the server is to run a command for us. Combine them with `|`.
#[derive(Clone, Copy)]
pub struct CallFlags(u8);

impl CallFlags {
    pub const NONE: Self = Self(0);
    /// What the command changes goes to the replicas and the AOF.
    pub const REPLICATE: Self = Self(1);
    /// The reply is in the protocol that the context's client speaks. Without this or `RESP3`, it is in RESP2.
    pub const CALLERS_PROTOCOL: Self = Self(1 << 1);
    pub const RESP3: Self = Self(1 << 2);
    /// If the server will not run the command, it says why in an error reply.
    pub const ERRORS_AS_REPLIES: Self = Self(1 << 3);
    /// The command is checked against the ACL, for the context's user.
    pub const CHECK_ACL: Self = Self(1 << 4);
    /// A write is refused while the server takes none from clients.
    pub const CHECK_WRITABLE: Self = Self(1 << 5);
    /// A command that needs memory is refused while the server is full.
    pub const CHECK_MEMORY: Self = Self(1 << 6);
    const DRY_RUN: Self = Self(1 << 7);

    /// The server's letter for each bit, from the lowest.
    const LETTERS: [u8; 8] = *b"!03ECSMD";

    /// For a command whose reply and effects become the caller's own.
    pub const FOR_CALLER: Self =
        Self(Self::REPLICATE.0 | Self::CALLERS_PROTOCOL.0 | Self::ERRORS_AS_REPLIES.0);

    /// The format string for the server: the letters, then `v` for an array of arguments, then zeros.
    fn format(self) -> [u8; 10] {
        let (mut format, mut len, mut bits) = ([0; 10], 0, self.0);
        while bits != 0 {
            format[len] = Self::LETTERS[bits.trailing_zeros() as usize];
            len += 1;
            bits &= bits - 1;
        }
        format[len] = b'v';
        format
    }
}

impl BitOr for CallFlags {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Ctx {
    /// A context with `db` selected that belongs to no client, and outlives the replies that are made with it. The module
    /// has one such context, which the first call makes.
    ///
    /// The server can make one for a blocked client too, but that leaves the client's id on an object that scripts
    /// and other modules then use.
    pub fn detached(&self, db: c_int) -> &'static Ctx {
        let make = || (api().GetDetachedThreadSafeContext)(self);
        let context = *STATE.detached_context.borrow_mut().get_or_insert_with(make);
        context.select_db(db);
        context
    }

    /// The detached context, if it has been made, in whichever database it is. A filter is given no context of its own.
    pub fn existing_detached() -> Option<&'static Ctx> {
        *STATE.detached_context.borrow()
    }

    pub fn forget_detached() {
        STATE.detached_context.take();
    }

    /// Runs one of the server's commands. Gives `None` if the server will not run it, for example as it has been renamed.
    pub fn call(&self, command: &CStr, flags: CallFlags, args: &[&Str]) -> Option<Reply> {
        let format = flags.format();
        let format = CStr::from_bytes_until_nul(&format).expect("it ends with a zero byte");
        // SAFETY: flags take no arguments, and "v" takes an array of strings and its length.
        let call = || unsafe { (api().Call)(self, command.into(), format.into(), args.as_ptr(), args.len()) };
        filter::as_own_call(call).map(Reply)
    }

    /// Runs a command that changes no data. `None` if it has been renamed.
    pub fn ask(&self, command: &CStr, words: &[&[u8]]) -> Option<Reply> {
        let args: Vec<_> = words.iter().map(|word| Owned::new(word)).collect();
        self.call(command, CallFlags::NONE, Owned::borrow_all(&args))
    }

    /// For a command that needs arguments, so that trying it without any runs nothing.
    pub fn knows_command(&self, name: &CStr) -> bool {
        self.call(name, CallFlags::NONE, &[]).is_some()
            || Error::last_os_error().kind() != ErrorKind::NotFound
    }

    /// Whether the server may close an ordinary client whose replies pile up. It is taken to if it will not tell.
    pub fn limits_replies(&self) -> bool {
        let reply = self.ask(c"CONFIG", &[b"GET", b"client-output-buffer-limit"]);
        reply.is_none_or(|reply| !reply.text_at(1).starts_with(b"normal 0 0 "))
    }

    /// One of the server's settings, unless it will not tell.
    pub fn numeric_setting(&self, name: &CStr) -> Option<usize> {
        let Some(get) = api().ConfigGetNumeric else {
            let reply = self.ask(c"CONFIG", &[b"GET", name.to_bytes()])?;
            return std::str::from_utf8(reply.text_at(1)).ok()?.parse().ok();
        };
        let mut value = 0;
        (get(self, name.into(), &mut value) == OK).then_some(value as usize)
    }

    /// Makes the checks that every command meets and those that `checks` names, and runs nothing. Call it only on a
    /// server that [has that](quirks::checks_woken_commands_again).
    pub fn dry_run(&self, command: &CStr, checks: CallFlags, args: &[&Str]) -> Result<(), Rejection> {
        assert!(quirks::checks_woken_commands_again());
        let flags = checks | CallFlags::DRY_RUN | CallFlags::ERRORS_AS_REPLIES;
        let Some(error) = self.call(command, flags, args) else { return Ok(()) };
        Err(match Error::last_os_error().raw_os_error() {
            // Valkey gives an empty reply when all is well.
            Some(0) => return Ok(()),
            Some(libc::ENOTSUP) => Rejection::NoUser,
            Some(libc::EPERM) => Rejection::NotHere,
            Some(libc::ENETDOWN | libc::EROFS) => Rejection::ClusterDown,
            _ => Rejection::Other(String::from_utf8_lossy(error.text()).into_owned()),
        })
    }

    /// Whether a client's command on the key would run on this node of a cluster. Not for Redis 7.0.
    pub fn serves(&self, key: &Str) -> bool {
        !matches!(
            self.dry_run(c"zs.zcard", CallFlags::NONE, &[key]),
            Err(Rejection::NotHere | Rejection::ClusterDown)
        )
    }
}

/// Empty unless the reply is a string or an error.
fn text_of(reply: &RawReply) -> &[u8] {
    let mut len = 0;
    let start = (api().CallReplyStringPtr)(reply, &mut len);
    // SAFETY: the reply has this many bytes.
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start, len) } }
}

impl Reply {
    pub fn send(self, ctx: &Ctx) {
        (api().ReplyWithCallReply)(ctx, self.0);
    }

    pub fn is_error(&self) -> bool {
        const ERROR: c_int = 1;
        (api().CallReplyType)(self.0) == ERROR
    }

    /// Whether this node of a cluster would not run the command, where a client is redirected or told to try again.
    ///
    /// PRIVATE BEHAVIOUR: only the error's text says so. If a server words it differently, the caller gets that error
    /// in place of `TRYAGAIN`, and nothing has run either way.
    pub fn says_key_is_elsewhere(&self) -> bool {
        self.is_error() && self.text().starts_with(b"ERR Attempted to access a non local key")
    }

    pub fn text(&self) -> &[u8] {
        text_of(self.0)
    }

    pub fn integer(&self) -> i64 {
        (api().CallReplyInteger)(self.0)
    }

    pub fn text_at(&self, index: usize) -> &[u8] {
        (api().CallReplyArrayElement)(self.0, index).map_or(&[], text_of)
    }

    /// The elements of an array.
    pub fn elements(&self) -> impl ExactSizeIterator<Item = Element<'_>> {
        Element(self.0).elements()
    }

    pub fn integer_at(&self, index: usize) -> Option<i64> {
        (api().CallReplyArrayElement)(self.0, index).map(|element| (api().CallReplyInteger)(element))
    }
}

/// A part of a [`Reply`].
#[derive(Clone, Copy)]
pub struct Element<'a>(&'a RawReply);

impl<'a> Element<'a> {
    pub fn text(self) -> &'a [u8] {
        text_of(self.0)
    }

    /// None unless it is an array.
    pub fn elements(self) -> impl ExactSizeIterator<Item = Self> {
        const ARRAY: c_int = 3;
        let len = if (api().CallReplyType)(self.0) == ARRAY { (api().CallReplyLength)(self.0) } else { 0 };
        (0..len)
            .map(move |index| Self((api().CallReplyArrayElement)(self.0, index).expect("it is in bounds")))
    }
}

impl Drop for Reply {
    fn drop(&mut self) {
        // SAFETY: the reply is ours, and is not used again.
        unsafe { (api().FreeCallReply)(self.0) }
    }
}
