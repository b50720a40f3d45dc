//! The module API's structs. Their version and size fields tell each server how much of them there is.

use super::values::{OwnedValue, RawValue};
use super::{DefragCtx, Digest, Io, KeyEvent, Str};
use std::ffi::{c_char, c_int};
use std::ptr;

#[repr(C)]
pub struct TypeMethods {
    pub version: u64,
    pub rdb_load: extern "C" fn(&Io, c_int) -> Option<OwnedValue>,
    pub rdb_save: extern "C" fn(&Io, RawValue),
    pub aof_rewrite: extern "C" fn(&Io, &Str, RawValue),
    pub mem_usage: extern "C" fn(RawValue) -> usize,
    pub digest: extern "C" fn(&Digest, RawValue),
    pub free: extern "C" fn(OwnedValue),
    pub aux_load: Option<extern "C" fn()>,
    pub aux_save: Option<extern "C" fn()>,
    pub aux_save_triggers: c_int,
    pub free_effort: extern "C" fn(Option<&Str>, RawValue) -> usize,
    pub unlink: Option<extern "C" fn()>,
    pub copy: Option<extern "C" fn()>,
    pub defrag: extern "C" fn(&DefragCtx, Option<&Str>, &mut OwnedValue) -> c_int,
    pub mem_usage2: Option<extern "C" fn()>,
    pub free_effort2: Option<extern "C" fn()>,
    pub unlink2: extern "C" fn(&KeyEvent, RawValue),
    pub copy2: extern "C" fn(&KeyEvent, RawValue) -> Option<OwnedValue>,
}

#[repr(C)]
pub struct InfoVersion {
    version: c_int,
    history_size: usize,
    key_spec_size: usize,
    arg_size: usize,
}

pub static INFO_VERSION: InfoVersion = InfoVersion {
    version: 1,
    history_size: size_of::<[usize; 2]>(),
    key_spec_size: size_of::<KeySpec>(),
    arg_size: size_of::<CommandArg>(),
};

/// The server copies all that this points to. Each array ends with an empty element.
#[repr(C)]
pub struct CommandInfo {
    pub version: &'static InfoVersion,
    pub summary: *const c_char,
    pub complexity: *const c_char,
    pub since: *const c_char,
    pub history: *const [usize; 2],
    pub tips: *const c_char,
    pub arity: c_int,
    pub key_specs: *const KeySpec,
    pub args: *const CommandArg,
}

#[repr(C)]
#[derive(Default)]
pub struct KeySpec {
    notes: usize,
    flags: u64,
    search_kind: c_int,
    search: Search,
    find_kind: c_int,
    find: [c_int; 3],
}

/// A union that is as large and aligned as a pointer and an `int`. We use only its first `int`.
#[repr(C)]
#[derive(Default)]
struct Search {
    index: c_int,
    rest: [usize; 1],
}

impl KeySpec {
    fn new(flags: u64, index: usize, find_kind: c_int, find: [c_int; 3]) -> Self {
        let search = Search { index: index as c_int, rest: [0] };
        Self { notes: 0, flags, search_kind: 2, search, find_kind, find }
    }

    /// Keys from `index` through `last` more, or if that is negative, through that place from the end.
    pub fn range(flags: u64, index: usize, last: c_int) -> Self {
        Self::new(flags, index, 2, [last, 1, 0])
    }

    /// A count at `index`, then that many keys.
    pub fn counted(flags: u64, index: usize) -> Self {
        Self::new(flags, index, 3, [0, 1, 1])
    }
}

#[repr(C)]
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ArgKind {
    String = 0,
    Integer = 1,
    Double = 2,
    Key = 3,
    Pattern = 4,
    Token = 6,
    OneOf = 7,
    Block = 8,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct CommandArg {
    pub name: *const c_char,
    pub kind: ArgKind,
    pub key_spec: c_int,
    pub token: *const c_char,
    pub summary_and_since: [usize; 2],
    pub flags: c_int,
    pub deprecated_since: usize,
    pub children: *const CommandArg,
    /// Later servers read this whatever size they are told.
    pub display_text: usize,
}

impl CommandArg {
    pub const OPTIONAL: c_int = 1;
    pub const MULTIPLE: c_int = 2;
    pub const END: Self = Self {
        name: ptr::null(),
        kind: ArgKind::String,
        key_spec: -1,
        token: ptr::null(),
        summary_and_since: [0; 2],
        flags: 0,
        deprecated_since: 0,
        children: ptr::null(),
        display_text: 0,
    };
}

#[repr(C)]
pub struct Event {
    pub id: u64,
    pub data_version: u64,
}

#[repr(C)]
pub struct ClientInfo {
    version: u64,
    flags: u64,
    id: u64,
    address: [c_char; 46],
    port: u16,
    db: u16,
}

impl ClientInfo {
    pub(super) fn new() -> Self {
        Self { version: 1, flags: 0, id: 0, address: [0; 46], port: 0, db: 0 }
    }

    pub fn db(&self) -> c_int {
        self.db.into()
    }

    pub fn is_in_transaction(&self) -> bool {
        self.flags & 1 << 5 != 0
    }

    pub fn is_tracking(&self) -> bool {
        self.flags & 1 << 3 != 0
    }
}
