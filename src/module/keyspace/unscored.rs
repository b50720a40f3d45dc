//! A set of `SADD` as an input, in which each member has the score 1.
//!
//! The API has no function to test membership, so that takes a command. A command may delete its key, as it does on a
//! server where the members of such a set can expire. So this holds no handle between two uses.

use super::key::{Key, Kind, Mode};
use super::native::plain_key;
use super::owner::Keys;
use super::settings;
use crate::hash::Member;
use crate::module::host::{Owned, RawKey, Str, api};
use crate::score::ScoreKey;
use crate::{Error, Result, ZSet};
use std::ffi::c_void;
use std::io::ErrorKind;

pub struct UnscoredSet<'a> {
    keys: &'a Keys<'a>,
    name: &'a Str,
    /// When the command began.
    pub len: usize,
}

impl<'a> UnscoredSet<'a> {
    /// # Safety
    /// While this lives, no other handle is opened on the key's name.
    pub(super) unsafe fn new(key: Key<'a>) -> Self {
        Self { keys: key.keys, name: key.name, len: (api().ValueLength)(key.raw()) }
    }

    /// They are collected, as a scan may give one twice.
    pub fn members(&self) -> Result<ZSet> {
        unsafe extern "C" fn collect(_: &RawKey, member: &Str, _: Option<&Str>, data: *mut c_void) {
            // SAFETY: the data is `members` below.
            let members = unsafe { &mut *data.cast::<Result<ZSet>>() };
            if let Ok(Err(error)) = members.as_mut().map(|set| set.add(member.bytes(), 1.0)) {
                *members = Err(error);
            }
        }
        let mut members = ZSet::with_options(&settings::options());
        // SAFETY: by the promise to `new`, this is the only handle on the name. It is only read.
        let key =
            unsafe { Key::open_beside_others(self.keys, self.name, Mode::unnoticed_reading(self.keys.ctx)) };
        if key.kind() == Kind::PlainSet {
            let cursor = (api().ScanCursorCreate)();
            // SAFETY: `collect` gets the data that it expects, and the cursor is not used after it is destroyed.
            unsafe {
                while (api().ScanKey)(key.raw(), cursor, collect, (&raw mut members).cast()) != 0 {}
                (api().ScanCursorDestroy)(cursor);
            }
        }
        members
    }

    pub fn look_up<const N: usize>(
        &self,
        members: &[Member],
        keys: &mut [Option<ScoreKey<N>>],
    ) -> Result<()> {
        const RENAMED: Error = Error::Io(ErrorKind::Unsupported);
        let words = [self.name.bytes()].into_iter().chain(members.iter().map(|member| member.bytes));
        let args: Vec<_> = words.map(Owned::new).collect();
        // The other inputs stay open, as the command can delete only its own key. With "!", replicas hear if it does.
        let reply = self.keys.ctx.call(c"SMISMEMBER", c"!v", Owned::borrow_all(&args)).ok_or(RENAMED)?;
        for (index, key) in keys.iter_mut().enumerate() {
            *key = (reply.integer_at(index).ok_or(RENAMED)? == 1).then(|| plain_key(1.0));
        }
        Ok(())
    }
}
