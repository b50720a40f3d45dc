//! Reading strings and the fields of hashes, with the effects that the server's `SORT` has on them.
//!
//! Each read is one hit or miss and one use of the key. It removes what has expired, and it does not make the caller
//! track the key. No one way of reading does all that, so a key is first looked at unnoticed, and then:
//!
//! | It holds | It is read | Because |
//! |---|---|---|
//! | A string, as wanted | By `GET` | The API reads a string only after it has given it a larger encoding for good |
//! | The same, and the caller may be tracking | By `GETEX` | The server tracks the keys of every read-only command that we run. This one is not marked so |
//! | A hash that lacks the field | By `HGET`, unless the caller may be tracking | The field may have expired, and the API would only hide it |
//! | Anything else, or nothing | Through the API | In a cluster, a command on a missing key may be refused |

use super::key::{Key, Kind, Mode};
use super::owner::Keys;
use crate::module::host::{OK, Owned, Reply, Str, api};
use crate::module::protocol::refusal::{NO_NATIVE_COMMAND, Outcome};
use std::ffi::{CStr, c_int};
use std::ptr;

const STRING: c_int = 1;
const HASH: c_int = 3;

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

    /// The reply's text is the string.
    pub fn string(&self, name: &Str) -> Outcome<Option<Reply>> {
        if !holds(&Key::open(self.keys, name, self.unnoticed), STRING) {
            drop(Key::open(self.keys, name, Mode::Read));
            return Ok(None);
        }
        // Either may be renamed, and a replica in a cluster refuses `GETEX`.
        let commands = if self.may_be_tracking { [c"GETEX", c"GET"] } else { [c"GET", c"GETEX"] };
        let run = |command: &CStr| self.keys.call(command, c"!v", &[name]);
        commands.into_iter().find_map(run).map(Some).ok_or(NO_NATIVE_COMMAND)
    }

    pub fn hash_field(&self, name: &Str, field: &Str) -> Option<Owned> {
        let lacks_field = || {
            let key = Key::open(self.keys, name, self.unnoticed);
            holds(&key, HASH) && !has_field(&key, field)
        };
        if !self.may_be_tracking && lacks_field() && self.keys.call(c"HGET", c"!v", &[name, field]).is_some()
        {
            return None;
        }
        let key = Key::open(self.keys, name, Mode::Read);
        if holds(&key, HASH) { value_of_field(&key, field) } else { None }
    }
}

fn holds(key: &Key, key_type: c_int) -> bool {
    key.kind() == Kind::Other && (api().KeyType)(key.raw()) == key_type
}

fn has_field(hash: &Key, field: &Str) -> bool {
    const EXISTS: c_int = 1 << 3;
    let mut exists: c_int = 0;
    // SAFETY: with this flag, each field is followed by a place for an `int`. A null pointer ends the list.
    unsafe { (api().HashGet)(hash.raw(), EXISTS, field, &raw mut exists, ptr::null::<Str>()) };
    exists != 0
}

fn value_of_field(hash: &Key, field: &Str) -> Option<Owned> {
    let mut value: Option<&'static Str> = None;
    // SAFETY: without flags, each field is followed by a place for a string or null. A null pointer ends the list.
    let status = unsafe { (api().HashGet)(hash.raw(), 0, field, &raw mut value, ptr::null::<Str>()) };
    // SAFETY: the server made the string for us.
    value.filter(|_| status == OK).map(|value| unsafe { Owned::adopt(value) })
}
