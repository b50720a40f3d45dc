//! The `zs.*` settings.

use crate::internal::methods::*;
use crate::internal::{AnySet, glob};
use crate::module::host::memory::SERVER;
use crate::module::host::{Ctx, Locked, OK, Owned, Str, Text, api, guarded};
use crate::{Encoding, MAX_MEMBER_LEN, Options, ZSet};
use std::ffi::{CStr, c_int, c_void};
use std::ptr::{self, null_mut};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

static PACKED_MAX_ENTRIES: AtomicUsize = AtomicUsize::new(0);
static PACKED_MAX_MEMBER: AtomicUsize = AtomicUsize::new(0);
static SKIPLIST: AtomicBool = AtomicBool::new(false);
static TAKEOVER: Locked<Option<Owned>> = Locked::new(None);
static MATCHES_ALL: AtomicBool = AtomicBool::new(false);
static TAKEOVER_NEW_KEYS: AtomicBool = AtomicBool::new(true);
static TAKEOVER_GEO: AtomicBool = AtomicBool::new(false);

/// Puts a takeover pattern in force.
static APPLY_TAKEOVER: OnceLock<fn(&Ctx)> = OnceLock::new();

/// Empty while takeover is off.
pub fn takeover_pattern() -> Vec<u8> {
    TAKEOVER.borrow().as_deref().map_or(&[][..], Str::bytes).to_vec()
}

/// Whether the takeover pattern matches a key.
#[inline]
pub fn is_taken_over(key: &Str) -> bool {
    MATCHES_ALL.load(Relaxed) || is_name_taken_over(key.bytes())
}

fn is_name_taken_over(name: &[u8]) -> bool {
    let setting = TAKEOVER.borrow();
    let pattern = setting.as_deref().map_or(&[][..], Str::bytes);
    !pattern.is_empty() && glob::matches(pattern, name)
}

fn set_takeover_pattern(pattern: &[u8]) {
    MATCHES_ALL.store(pattern == b"*", Relaxed);
    TAKEOVER.replace(Some(Owned::new(pattern)));
}

/// Empties the pattern, and has the next one take new keys again.
pub fn turn_takeover_off(ctx: &Ctx) {
    set_takeover_pattern(b"");
    TAKEOVER_NEW_KEYS.store(true, Relaxed);
    apply_takeover(ctx, null_mut(), null_mut());
}

/// As `CONFIG SET zs.takeover-new-keys no`.
pub fn stop_taking_new_keys() {
    TAKEOVER_NEW_KEYS.store(false, Relaxed);
}

pub fn takes_new_keys() -> bool {
    TAKEOVER_NEW_KEYS.load(Relaxed)
}

/// Whether the plain geo commands, too, make one of our sets under a new key.
pub fn takes_new_geo_keys() -> bool {
    TAKEOVER_GEO.load(Relaxed)
}

/// For a set that is being made or loaded.
pub fn options() -> Options {
    Options::new()
        .packed_max_entries(PACKED_MAX_ENTRIES.load(Relaxed))
        .packed_max_member(PACKED_MAX_MEMBER.load(Relaxed))
        .large_encoding(if SKIPLIST.load(Relaxed) { Encoding::Skiplist } else { Encoding::BTree })
        .allocator(SERVER.0)
}

pub fn empty_set() -> AnySet {
    AnySet::with_options(&options()).expect("the server keeps settings within their bounds")
}

/// For the module's own use, whatever the settings are.
pub fn set_for_notes() -> ZSet {
    ZSet::with_options(&Options::new().allocator(SERVER.0)).expect("the defaults are valid")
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

extern "C" fn apply_takeover(ctx: &Ctx, _: *mut c_void, _error: *mut c_void) -> c_int {
    let apply = APPLY_TAKEOVER.get().expect("the settings are registered");
    guarded(|| apply(ctx));
    OK
}

fn register_takeover(ctx: &Ctx, default: &CStr) -> c_int {
    extern "C" fn get(_: Text, _: *mut c_void) -> *const Str {
        TAKEOVER.borrow().as_deref().map_or(ptr::null(), ptr::from_ref)
    }
    extern "C" fn set(_: Text, pattern: &Str, _: *mut c_void, _error: *mut c_void) -> c_int {
        set_takeover_pattern(pattern.bytes());
        OK
    }
    // SAFETY: the callbacks take no data, and the server copies at once the string that `get` points to.
    unsafe {
        (api().RegisterStringConfig)(
            ctx,
            c"takeover".into(),
            default.into(),
            0,
            get,
            set,
            apply_takeover,
            null_mut(),
        )
    }
}

fn register_switch(ctx: &Ctx, name: &CStr, cell: &'static AtomicBool, default: bool) -> c_int {
    unsafe extern "C" fn get(_: Text, cell: *mut c_void) -> c_int {
        // SAFETY: the server passes back the static cell that was registered.
        unsafe { &*cell.cast::<AtomicBool>() }.load(Relaxed).into()
    }
    unsafe extern "C" fn set(_: Text, value: c_int, cell: *mut c_void, _error: *mut c_void) -> c_int {
        // SAFETY: as in `get`.
        unsafe { &*cell.cast::<AtomicBool>() }.store(value != 0, Relaxed);
        OK
    }
    let cell = ptr::from_ref(cell).cast_mut().cast();
    // SAFETY: the callbacks expect just such a cell.
    unsafe { (api().RegisterBoolConfig)(ctx, name.into(), default.into(), 0, get, set, null_mut(), cell) }
}

/// `apply` is for later changes of the takeover pattern.
pub fn register(ctx: &Ctx, takeover: &CStr, apply: fn(&Ctx)) -> Result<(), String> {
    APPLY_TAKEOVER.get_or_init(|| apply);
    let (entries, member, _) = Options::new().encodings();
    let statuses = [
        register_number(
            ctx,
            c"packed-max-entries",
            &PACKED_MAX_ENTRIES,
            entries,
            crate::internal::PACKED_ENTRIES_LIMIT,
        ),
        register_number(ctx, c"packed-max-member", &PACKED_MAX_MEMBER, member, MAX_MEMBER_LEN),
        register_encoding(ctx),
        register_takeover(ctx, takeover),
        register_switch(ctx, c"takeover-new-keys", &TAKEOVER_NEW_KEYS, true),
        register_switch(ctx, c"takeover-geo", &TAKEOVER_GEO, false),
        (api().LoadConfigs)(ctx),
    ];
    if statuses.iter().any(|&status| status != OK) {
        return Err("a zs.* setting is invalid".into());
    }
    Ok(())
}
