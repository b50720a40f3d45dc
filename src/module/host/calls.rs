//! Running one of the server's commands.

use super::{Ctx, RawReply, Str, api};
use std::ffi::CStr;

/// The reply to one of the server's commands.
pub struct Reply(&'static RawReply);

impl Ctx {
    /// `format` is flags and then "v".
    pub fn call(&self, command: &CStr, format: &CStr, args: &[&Str]) -> Option<Reply> {
        assert!(
            matches!(format.to_bytes(), [flags @ .., b'v'] if flags.iter().all(|flag| b"!03CE".contains(flag)))
        );
        // SAFETY: flags take no arguments, and "v" takes an array of strings and its length.
        unsafe { (api().Call)(self, command.into(), format.into(), args.as_ptr(), args.len()) }.map(Reply)
    }
}

impl Reply {
    pub fn send(self, ctx: &Ctx) {
        (api().ReplyWithCallReply)(ctx, self.0);
    }

    /// Empty unless the reply is a string.
    pub fn text(&self) -> &[u8] {
        let mut len = 0;
        let start = (api().CallReplyStringPtr)(self.0, &mut len);
        // SAFETY: the reply has this many bytes.
        if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start, len) } }
    }

    pub fn integer_at(&self, index: usize) -> Option<i64> {
        (api().CallReplyArrayElement)(self.0, index).map(|element| (api().CallReplyInteger)(element))
    }
}

impl Drop for Reply {
    fn drop(&mut self) {
        // SAFETY: the reply is ours, and is not used again.
        unsafe { (api().FreeCallReply)(self.0) }
    }
}
