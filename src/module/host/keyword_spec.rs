//! Key specs of both kinds: those that start at an index, and those that start after a keyword.

use super::KeySpec;
use std::ffi::{c_char, c_int};
use std::mem::ManuallyDrop;

/// The server's struct, which has a union in its middle.
#[repr(C)]
pub union AnyKeySpec {
    by_index: ManuallyDrop<KeySpec>,
    by_keyword: KeywordSpec,
}

const _: () = assert!(size_of::<KeywordSpec>() == size_of::<KeySpec>());

#[repr(C)]
#[derive(Clone, Copy)]
struct KeywordSpec {
    notes: usize,
    flags: u64,
    search_kind: c_int,
    search: KeywordSearch,
    find_kind: c_int,
    find: [c_int; 3],
}

#[repr(C)]
#[derive(Clone, Copy)]
struct KeywordSearch {
    keyword: *const c_char,
    from: c_int,
}

impl AnyKeySpec {
    /// The one key after the first `keyword` that is at `index` or later.
    pub fn after_keyword(flags: u64, keyword: *const c_char, index: usize) -> Self {
        const BY_KEYWORD: c_int = 3;
        const RANGE: c_int = 2;
        let search = KeywordSearch { keyword, from: index as c_int };
        let spec = KeywordSpec {
            notes: 0,
            flags,
            search_kind: BY_KEYWORD,
            search,
            find_kind: RANGE,
            find: [0, 1, 0],
        };
        Self { by_keyword: spec }
    }
}

impl From<KeySpec> for AnyKeySpec {
    fn from(spec: KeySpec) -> Self {
        Self { by_index: ManuallyDrop::new(spec) }
    }
}
