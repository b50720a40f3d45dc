//! The module API's structs. Their version and size fields tell each server how much of them there is.

use super::values::{OwnedValue, RawValue};
use super::{DefragCtx, Digest, Io, KeyEvent, Str};
use std::ffi::{CStr, c_char, c_int};
use std::marker::PhantomData;
use std::ptr::{self, NonNull};

/// A C string as an argument.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Text<'a>(NonNull<c_char>, PhantomData<&'a CStr>);

impl<'a> From<&'a CStr> for Text<'a> {
    #[inline]
    fn from(text: &'a CStr) -> Self {
        Self(NonNull::from(text).cast(), PhantomData)
    }
}

impl<'a> Text<'a> {
    pub fn bytes(self) -> &'a [u8] {
        // SAFETY: it is a C string that lives for `'a`, whether it is ours or the server's.
        unsafe { CStr::from_ptr(self.0.as_ptr()) }.to_bytes()
    }
}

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
    key_spec_size: size_of::<RawKeySpec>(),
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
    pub key_specs: *const RawKeySpec,
    pub args: *const CommandArg,
}

/// The server first searches for the place where the keys start, and then finds the keys from there.
#[repr(C)]
pub struct RawKeySpec {
    notes: usize,
    flags: u64,
    search_kind: c_int,
    search: Search,
    find_kind: c_int,
    find: [c_int; 3],
}

#[repr(C)]
union Search {
    index: c_int,
    keyword: KeywordSearch,
}

#[repr(C)]
#[derive(Clone, Copy)]
struct KeywordSearch {
    keyword: *const c_char,
    from: c_int,
}

impl RawKeySpec {
    const SEARCH_BY_INDEX: c_int = 2;
    const SEARCH_BY_KEYWORD: c_int = 3;
    const FIND_RANGE: c_int = 2;
    const FIND_BY_COUNT: c_int = 3;
    pub const END: Self =
        Self { notes: 0, flags: 0, search_kind: 0, search: Search { index: 0 }, find_kind: 0, find: [0; 3] };

    /// Keys from `index` through `last` more, or if that is negative, through that place from the end.
    pub fn range(flags: u64, index: usize, last: c_int) -> Self {
        let (search_kind, search) = (Self::SEARCH_BY_INDEX, Search { index: index as c_int });
        Self { notes: 0, flags, search_kind, search, find_kind: Self::FIND_RANGE, find: [last, 1, 0] }
    }

    /// A count at `index`, then that many keys.
    pub fn counted(flags: u64, index: usize) -> Self {
        Self { find_kind: Self::FIND_BY_COUNT, find: [0, 1, 1], ..Self::range(flags, index, 0) }
    }

    /// The one key after the first `keyword` that is at index `from` or later.
    pub fn after_keyword(flags: u64, keyword: *const c_char, from: usize) -> Self {
        let search = Search { keyword: KeywordSearch { keyword, from: from as c_int } };
        Self { search_kind: Self::SEARCH_BY_KEYWORD, search, ..Self::range(flags, 0, 0) }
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
