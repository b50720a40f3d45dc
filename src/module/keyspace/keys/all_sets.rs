//! Finding sets of ours by looking at every key. That is only for the end of loading, which has read them all anyway.

use super::owner::Keys;
use super::value;
use crate::internal::AnySet;
use crate::module::host::{Ctx, OK, Owned, RawKey, RawValue, Str, api};
use std::ffi::c_void;

struct Search {
    is_wanted: fn(&AnySet) -> bool,
    names: Vec<Owned>,
}

/// Visits the name of each set that is wanted, with its database selected.
pub fn for_each(ctx: &Ctx, is_wanted: fn(&AnySet) -> bool, mut visit: impl FnMut(&Keys, &Str)) {
    let mut db = 0;
    while (api().SelectDb)(ctx, db) == OK {
        for name in names_in_selected_db(ctx, is_wanted) {
            visit(&Keys::new(ctx), &name);
        }
        db += 1;
    }
}

fn names_in_selected_db(ctx: &Ctx, is_wanted: fn(&AnySet) -> bool) -> Vec<Owned> {
    unsafe extern "C" fn collect(_: &Ctx, name: &Str, key: Option<&RawKey>, search: *mut c_void) {
        let Some(set) = key.and_then(value::of_key).map(RawValue::set) else { return };
        // SAFETY: the data is `search` below.
        let search = unsafe { &mut *search.cast::<Search>() };
        if (search.is_wanted)(set) {
            search.names.push(Owned::new(name.bytes()));
        }
    }
    let (mut search, cursor) = (Search { is_wanted, names: Vec::new() }, (api().ScanCursorCreate)());
    // SAFETY: `collect` gets the data that it expects, and the cursor is not used after it is destroyed.
    unsafe {
        while (api().Scan)(ctx, cursor, collect, (&raw mut search).cast()) != 0 {}
        (api().ScanCursorDestroy)(cursor);
    }
    search.names
}
