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
use crate::module::host::{OK, Owned, Str, api};
use crate::module::protocol::refusal::{NO_NATIVE_COMMAND, Outcome};
use std::ffi::{CStr, c_int};
use std::ptr;

const STRING: c_int = 1;
const HASH: c_int = 3;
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
        let is_short_string = holds(&key, STRING) && long_string_in(&key).is_none();
        drop(key);
        if !is_short_string {
            let key = Key::open(self.keys, name, Mode::Read);
            return Ok(take(long_string_in(&key).map(|text| &text[..text.len() - 1])));
        }
        // Either may be renamed, and a replica in a cluster refuses `GETEX`.
        let commands = if self.may_be_tracking { [c"GETEX", c"GET"] } else { [c"GET", c"GETEX"] };
        let run = |command: &CStr| self.keys.call(command, c"!v", &[name]);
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
        take(keys.each_ref().map(|key| long_string_in(key.as_ref()?)))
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

/// With the zero byte that the server keeps after every string.
fn long_string_in<'k>(key: &'k Key) -> Option<&'k [u8]> {
    const READ: c_int = 1;
    if !holds(key, STRING) || (api().ValueLength)(key.raw()) < LONG_STRING {
        return None;
    }
    let mut len = 0;
    let start = (api().StringDMA)(key.raw(), &mut len, READ);
    // SAFETY: the string has this many bytes and then a zero, and stays as it is while its key is open.
    (!start.is_null()).then(|| unsafe { std::slice::from_raw_parts(start, len + 1) })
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
