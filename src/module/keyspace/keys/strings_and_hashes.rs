//! Reading strings and the fields of hashes, with the effects that the server's `SORT` has on them.
//!
//! Each read is one hit or miss and one use of the key. It removes what has expired, and it does not make the caller
//! track the key. No one way of reading does all that, so a key is first looked at unnoticed, and then:
//!
//! | It holds | It is read | Because |
//! |---|---|---|
//! | A long string, as wanted | In place, through the API | A copy could take far more memory than the set |
//! | Any other string, as wanted | By `GET` | The API reads a short string only after it has given it a larger encoding for good |
//! | The same, and the caller may be tracking | By `GETEX` | The server tracks the keys of every read-only command that we run. This one is not marked so |
//! | A hash that lacks the field | By `HGET`, unless the caller may be tracking | The field may have expired, and the API would only hide it |
//! | Anything else, or nothing | Through the API | In a cluster, a command on a missing key may be refused |

use super::key::{Key, Kind, Mode};
use super::owner::Keys;
use crate::module::host::{CallFlags, KeyType, Owned, Str};
use crate::module::protocol::refusal::{NO_NATIVE_COMMAND, Outcome};
use std::borrow::Cow;
use std::ffi::CStr;

/// No server has a compact encoding for a string of this many bytes.
pub const LONG_STRING: usize = 1024;

pub struct ForeignValues<'a> {
    keys: &'a Keys<'a>,
    unnoticed: Mode,
    may_be_tracking: bool,
}

impl<'a> ForeignValues<'a> {
    pub fn new(keys: &'a Keys<'a>) -> Self {
        // A script has no connection of its own to ask.
        let may_be_tracking = keys.ctx.connection().is_none_or(|client| client.is_tracking());
        Self { keys, unnoticed: Mode::unnoticed_reading(keys.ctx), may_be_tracking }
    }

    pub fn string<T>(&self, name: &Str, take: impl FnOnce(Option<&[u8]>) -> T) -> Outcome<T> {
        let key = Key::open(self.keys, name, self.unnoticed);
        let is_short_string = holds(&key, KeyType::String) && !holds_long_string(&key);
        drop(key);
        if !is_short_string {
            let key = Key::open(self.keys, name, Mode::Read);
            return Ok(take(if holds_long_string(&key) { key.handle().string() } else { None }));
        }
        // Either may be renamed, and a replica in a cluster refuses `GETEX`.
        let commands = if self.may_be_tracking { [c"GETEX", c"GET"] } else { [c"GET", c"GETEX"] };
        let run = |command: &CStr| self.keys.call(command, CallFlags::REPLICATE, &[name]);
        Ok(take(Some(commands.into_iter().find_map(run).ok_or(NO_NATIVE_COMMAND)?.text())))
    }

    /// Looks again, unnoticed, at up to two long strings with different names. Each comes with a zero byte after it.
    pub fn long_strings<T>(&self, names: [Option<&Str>; 2], take: impl FnOnce([Option<&[u8]>; 2]) -> T) -> T {
        assert!(names[0].zip(names[1]).is_none_or(|(first, second)| first.bytes() != second.bytes()));
        // This fails if the owner has a key open already.
        drop(self.keys.lend());
        // SAFETY: the names differ, and the keys are only read.
        let keys =
            names.map(|name| Some(unsafe { Key::open_beside_others(self.keys, name?, self.unnoticed) }));
        let strings = keys.each_ref().map(|key| terminated_long_string(key.as_ref()?));
        take(strings.each_ref().map(Option::as_deref))
    }

    pub fn hash_field(&self, name: &Str, field: &Str) -> Option<Owned> {
        let lacks_field = || {
            let key = Key::open(self.keys, name, self.unnoticed);
            holds(&key, KeyType::Hash) && !key.handle().hash_has_field(field)
        };
        if !self.may_be_tracking
            && lacks_field()
            && self.keys.call(c"HGET", CallFlags::REPLICATE, &[name, field]).is_some()
        {
            return None;
        }
        let key = Key::open(self.keys, name, Mode::Read);
        if holds(&key, KeyType::Hash) { key.handle().hash_field(field) } else { None }
    }
}

fn holds(key: &Key, key_type: KeyType) -> bool {
    key.kind() == Kind::Other && key.handle().key_type() == key_type
}

fn holds_long_string(key: &Key) -> bool {
    holds(key, KeyType::String) && key.handle().native_len() >= LONG_STRING
}

fn terminated_long_string<'k>(key: &'k Key) -> Option<Cow<'k, [u8]>> {
    if holds_long_string(key) { key.handle().terminated_string() } else { None }
}
