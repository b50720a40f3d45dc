//! Reading and writing a value in an RDB, an AOF or a digest.

use crate::module::host::{Ctx, Digest, Io, Owned, Str, api};
use std::ffi::{CStr, c_int};
use std::ops::Deref;
use std::ptr::NonNull;

/// A string from an RDB, in a block of the server's that we free.
pub struct LoadedString {
    block: NonNull<u8>,
    len: usize,
}

impl Deref for LoadedString {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        // SAFETY: the block has this many bytes.
        unsafe { std::slice::from_raw_parts(self.block.as_ptr(), self.len) }
    }
}

impl Drop for LoadedString {
    fn drop(&mut self) {
        // SAFETY: the block is ours, and is not used again.
        unsafe { (api().Free)(self.block.as_ptr().cast()) }
    }
}

/// Loading.
impl Io {
    /// `None` if reading has failed.
    pub fn load_string(&self) -> Option<LoadedString> {
        let mut len = 0;
        let block = NonNull::new((api().LoadStringBuffer)(self, &mut len))?;
        Some(LoadedString { block, len })
    }

    /// The name that the value is for. The server does not always know it.
    pub fn key_name(&self) -> Option<&Str> {
        (api().GetKeyNameFromIO)(self)
    }

    pub fn db(&self) -> c_int {
        (api().GetDbIdFromIO)(self)
    }

    /// The server makes the context when it is first asked, so ask only if it is needed.
    pub fn ctx(&self) -> &Ctx {
        (api().GetContextFromIO)(self)
    }

    pub fn warn(&self, what_failed: &CStr, reason: &CStr) {
        let (level, format) = (c"warning".into(), c"%s: %s".into());
        // SAFETY: the format takes two C strings.
        unsafe { (api().LogIOError)(self, level, format, what_failed.as_ptr(), reason.as_ptr()) }
    }
}

/// Saving.
impl Io {
    pub fn save_string(&self, string: &[u8]) {
        // SAFETY: the pointer and length are those of a slice.
        unsafe { (api().SaveStringBuffer)(self, string.as_ptr(), string.len()) }
    }

    /// Writes to the AOF a command whose first argument is `key`.
    pub fn save_command(&self, command: &CStr, key: &Str, args: &[Owned]) {
        // SAFETY: "s" takes a string, and "v" an array of them and its length.
        unsafe { (api().EmitAOF)(self, command.into(), c"sv".into(), key, args.as_ptr(), args.len()) }
    }
}

impl Digest {
    /// The order within an entry counts, but the order of the entries does not.
    pub fn add_entry(&self, text: &[u8], numbers: &[i64]) {
        // SAFETY: the pointer and length are those of a slice.
        unsafe { (api().DigestAddStringBuffer)(self, text.as_ptr(), text.len()) };
        for &number in numbers {
            (api().DigestAddLongLong)(self, number);
        }
        (api().DigestEndSequence)(self);
    }
}
