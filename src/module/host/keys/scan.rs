//! Scanning the keys of a database, or the members of an unscored set.

use super::handle::KeyHandle;
use crate::module::host::{Ctx, Owned, RawKey, RawValue, ScanCursor, Str, api, data_type};
use std::ffi::c_void;

struct Cursor(&'static ScanCursor);

impl Cursor {
    fn new() -> Self {
        Self((api().ScanCursorCreate)())
    }
}

impl Drop for Cursor {
    fn drop(&mut self) {
        // SAFETY: the cursor is ours, and is not used again.
        unsafe { (api().ScanCursorDestroy)(self.0) };
    }
}

struct Search<'a> {
    is_wanted: &'a dyn Fn(RawValue) -> bool,
    names: Vec<Owned>,
}

impl Ctx {
    /// The names of the keys in the selected database that hold a value of ours which is wanted. It looks at every key.
    pub fn find_our_keys(&self, is_wanted: &dyn Fn(RawValue) -> bool) -> Vec<Owned> {
        unsafe extern "C" fn collect(_: &Ctx, name: &Str, key: Option<&RawKey>, search: *mut c_void) {
            // SAFETY: the data is `search` below.
            let search = unsafe { &mut *search.cast::<Search>() };
            if key.and_then(data_type::value_of).is_some_and(search.is_wanted) {
                search.names.push(Owned::new(name.bytes()));
            }
        }
        let cursor = Cursor::new();
        let mut search = Search { is_wanted, names: Vec::new() };
        // SAFETY: `collect` gets the data that it expects.
        while unsafe { (api().Scan)(self, cursor.0, collect, (&raw mut search).cast()) } != 0 {}
        search.names
    }
}

/// A position in an unscored set, which stays valid while the key is closed.
pub struct SetScan {
    cursor: Cursor,
    is_over: bool,
}

impl SetScan {
    pub fn new() -> Self {
        Self { cursor: Cursor::new(), is_over: false }
    }

    pub fn is_over(&self) -> bool {
        self.is_over
    }

    /// Visits one bucket of a hash table, or the whole of a set that is small enough to have none.
    pub fn step(&mut self, key: &KeyHandle, mut visit: &mut dyn FnMut(&[u8])) {
        unsafe extern "C" fn pass_on(_: &RawKey, member: &Str, _: Option<&Str>, data: *mut c_void) {
            // SAFETY: the data is `visit` below.
            let visit = unsafe { &mut *data.cast::<&mut dyn FnMut(&[u8])>() };
            visit(member.bytes());
        }
        // SAFETY: `pass_on` gets the data that it expects.
        let has_more = unsafe { (api().ScanKey)(key.raw, self.cursor.0, pass_on, (&raw mut visit).cast()) };
        self.is_over = has_more == 0;
    }
}
