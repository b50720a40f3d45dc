//! The `zs.*` settings. They are read when a set is made or loaded.

use super::host::{Ctx, OK, Str, Text, api};
use super::memory::SERVER;
use crate::{Encoding, MAX_MEMBER_LEN, Options, ZSet};
use std::ffi::{CStr, c_int, c_void};
use std::ptr::{self, null_mut};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

static PACKED_MAX_ENTRIES: AtomicUsize = AtomicUsize::new(0);
static PACKED_MAX_MEMBER: AtomicUsize = AtomicUsize::new(0);
static SKIPLIST: AtomicBool = AtomicBool::new(false);

pub fn options() -> Options {
    Options::new()
        .packed_max_entries(PACKED_MAX_ENTRIES.load(Relaxed))
        .packed_max_member(PACKED_MAX_MEMBER.load(Relaxed))
        .large_encoding(if SKIPLIST.load(Relaxed) { Encoding::Skiplist } else { Encoding::BTree })
        .allocator(SERVER.0)
}

pub fn empty_set() -> ZSet {
    ZSet::with_options(&options()).expect("the server keeps settings within their bounds")
}

fn register_number(ctx: &Ctx, name: &CStr, cell: &'static AtomicUsize, default: usize, max: usize) -> c_int {
    unsafe extern "C" fn get(_: Text, cell: *mut c_void) -> i64 {
        // SAFETY: the server passes back the static cell that was registered.
        unsafe { &*cell.cast::<AtomicUsize>() }.load(Relaxed) as i64
    }
    unsafe extern "C" fn set(_: Text, value: i64, cell: *mut c_void, _error: *mut c_void) -> c_int {
        // SAFETY: as in `get`.
        unsafe { &*cell.cast::<AtomicUsize>() }.store(value as usize, Relaxed);
        OK
    }
    let (default, max, cell) = (default as i64, max as i64, ptr::from_ref(cell).cast_mut().cast());
    // SAFETY: the callbacks expect just such a cell.
    unsafe { (api().RegisterNumericConfig)(ctx, name.into(), default, 0, 0, max, get, set, null_mut(), cell) }
}

fn register_encoding(ctx: &Ctx) -> c_int {
    extern "C" fn get(_: Text, _: *mut c_void) -> c_int {
        SKIPLIST.load(Relaxed).into()
    }
    extern "C" fn set(_: Text, value: c_int, _: *mut c_void, _error: *mut c_void) -> c_int {
        SKIPLIST.store(value == 1, Relaxed);
        OK
    }
    let (name, names, values) = (c"large-encoding".into(), [c"btree".into(), c"skiplist".into()], [0, 1]);
    // SAFETY: both arrays have two elements, which the server copies.
    unsafe {
        (api().RegisterEnumConfig)(
            ctx,
            name,
            0,
            0,
            names.as_ptr(),
            values.as_ptr(),
            2,
            get,
            set,
            null_mut(),
            null_mut(),
        )
    }
}

pub fn register(ctx: &Ctx, args: &[&Str]) -> Result<(), String> {
    let Options { packed_max_entries: entries, packed_max_member: member, .. } = Options::new();
    let statuses = [
        register_number(
            ctx,
            c"packed-max-entries",
            &PACKED_MAX_ENTRIES,
            entries,
            Options::PACKED_ENTRIES_LIMIT,
        ),
        register_number(ctx, c"packed-max-member", &PACKED_MAX_MEMBER, member, MAX_MEMBER_LEN),
        register_encoding(ctx),
        (api().LoadConfigs)(ctx),
    ];
    if statuses != [OK; 4] {
        return Err("a zs.* setting is invalid".into());
    }
    match args {
        [] => Ok(()),
        [first, ..] => Err(format!("unknown argument '{}'", first.bytes().escape_ascii())),
    }
}
