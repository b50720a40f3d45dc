//! The ways in which a command can end without having replied.

use crate::{Error, ScoreType};
use std::borrow::Cow;
use std::ffi::{CStr, CString};
use std::ops::Range;

/// Why a handler has not replied. It has changed nothing, unless memory ran out part of the way.
pub enum Refusal {
    Error(Cow<'static, CStr>),
    /// This is for the native command to do.
    Forward,
    /// Wait for the keys at these positions. A timeout of 0 is for ever.
    Wait {
        keys: Range<usize>,
        timeout_ms: i64,
        wanted: Wanted,
    },
}

/// What a client waits for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Wanted {
    AnyMember,
    DueJob,
}

pub type Outcome<T = ()> = Result<T, Refusal>;

pub const SYNTAX: Refusal = refusal(c"ERR syntax error");
pub const WRONG_TYPE: Refusal = refusal(c"WRONGTYPE Operation against a key holding the wrong kind of value");

pub const TRY_AGAIN: Refusal = refusal(c"TRYAGAIN Multiple keys request during rehashing of slot");

pub const NO_NATIVE_COMMAND: Refusal =
    refusal(c"ERR this needs one of the server's commands, which is renamed");

pub const NATIVE_HAS_NO_DEADLINES: Refusal =
    refusal(c"ERR a native sorted set cannot hold members with deadlines");

pub const fn refusal(message: &'static CStr) -> Refusal {
    Refusal::Error(Cow::Borrowed(message))
}

pub fn different_types([one, other]: [ScoreType; 2]) -> Refusal {
    format!("ERR the score types do not match: {one} and {other}").into()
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
            Error::NanInField { field } => {
                format!("ERR resulting score is not a number (NaN) in field {field}").into()
            }
            Error::OutOfMemory => refusal(c"OOM the server could not allocate memory for this command"),
            Error::Io(_) => NO_NATIVE_COMMAND,
            _ => format!("ERR {error}").into(),
        }
    }
}
