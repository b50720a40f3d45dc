//! Telling the server of our type.

use crate::module::host::layouts::TypeMethods;
use crate::module::host::values::{OwnedValue, RawValue};
use crate::module::host::{Ctx, DataType, DefragCtx, Digest, Io, KeyEvent, RawKey, Str, api, locked};
use std::ffi::{CStr, c_int, c_ulong};
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

/// What the server asks of the type. A panic in one of these stops the process.
pub trait TypeCallbacks {
    /// `None` fails the whole file, or the `RESTORE`.
    fn load(io: &Io, version: u32) -> Option<OwnedValue>;

    /// This and the next may run in a forked child.
    fn save(io: &Io, value: RawValue);

    fn rewrite_as_commands(io: &Io, name: &Str, value: RawValue);

    /// For `DEBUG DIGEST`.
    fn digest(digest: &Digest, value: RawValue);

    fn memory_usage(value: RawValue) -> usize;

    /// About how many allocations the value has. By this the server decides whether to free it in the background, and
    /// whether to defragment it in steps.
    fn allocations(value: RawValue) -> usize;

    /// The value is leaving its name, for whatever reason but a flush.
    fn unlink(key: &KeyEvent, value: RawValue);

    /// This alone can run without the server's lock, on another thread. So it must use nothing that is `Locked`.
    fn free(value: OwnedValue);

    /// `key` is the source.
    fn copy(key: &KeyEvent, value: RawValue) -> Option<OwnedValue>;

    /// Starts at `cursor`, which is 0 the first time. Gives where to go on, unless it is done. The set may change
    /// between two calls.
    fn defragment(ctx: &DefragCtx, value: &mut OwnedValue, cursor: usize) -> Option<usize>;
}

static ID: AtomicPtr<DataType> = AtomicPtr::new(ptr::null_mut());

/// What the server calls our type.
#[inline]
pub fn id() -> *mut DataType {
    ID.load(Relaxed)
}

/// The key's value, if that is one of ours.
#[inline]
pub fn value_of(key: &RawKey) -> Option<RawValue<'_>> {
    let is_ours = (api().ModuleTypeGetType)(key) == id();
    if is_ours { (api().ModuleTypeGetValue)(key) } else { None }
}

/// Says whether the name was free. `version` is stored with each value, and comes back in `load`.
pub fn register<T: TypeCallbacks>(ctx: &Ctx, name: &CStr, version: u32) -> bool {
    let methods = TypeMethods {
        version: 4,
        rdb_load: load::<T>,
        rdb_save: save::<T>,
        aof_rewrite: rewrite_as_commands::<T>,
        mem_usage: memory_usage::<T>,
        digest: digest::<T>,
        free: free::<T>,
        aux_load: None,
        aux_save: None,
        aux_save_triggers: 0,
        free_effort: allocations::<T>,
        unlink: None,
        copy: None,
        defrag: defragment::<T>,
        mem_usage2: None,
        free_effort2: None,
        unlink2: unlink::<T>,
        copy2: copy::<T>,
    };
    ID.store((api().CreateDataType)(ctx, name.into(), version as c_int, &methods), Relaxed);
    !id().is_null()
}

extern "C" fn load<T: TypeCallbacks>(io: &Io, version: c_int) -> Option<OwnedValue> {
    T::load(io, version as u32)
}

extern "C" fn save<T: TypeCallbacks>(io: &Io, value: RawValue) {
    T::save(io, value);
}

extern "C" fn rewrite_as_commands<T: TypeCallbacks>(io: &Io, name: &Str, value: RawValue) {
    T::rewrite_as_commands(io, name, value);
}

extern "C" fn digest<T: TypeCallbacks>(digest: &Digest, value: RawValue) {
    T::digest(digest, value);
}

extern "C" fn memory_usage<T: TypeCallbacks>(value: RawValue) -> usize {
    T::memory_usage(value)
}

extern "C" fn allocations<T: TypeCallbacks>(_name: Option<&Str>, value: RawValue) -> usize {
    T::allocations(value)
}

extern "C" fn unlink<T: TypeCallbacks>(key: &KeyEvent, value: RawValue) {
    T::unlink(key, value);
}

extern "C" fn free<T: TypeCallbacks>(value: OwnedValue) {
    locked::without_the_lock(|| T::free(value));
}

extern "C" fn copy<T: TypeCallbacks>(key: &KeyEvent, value: RawValue) -> Option<OwnedValue> {
    T::copy(key, value)
}

/// Says whether there is more to do.
extern "C" fn defragment<T: TypeCallbacks>(
    ctx: &DefragCtx,
    _name: Option<&Str>,
    value: &mut OwnedValue,
) -> c_int {
    // A small value is done in one call, and has no cursor.
    let mut cursor = 0;
    (api().DefragCursorGet)(ctx, &mut cursor);
    let Some(next) = T::defragment(ctx, value, cursor as usize) else { return 0 };
    (api().DefragCursorSet)(ctx, next as c_ulong);
    1
}

/// The key that a callback is about.
impl KeyEvent {
    pub fn db(&self) -> c_int {
        (api().GetDbIdFromOptCtx)(self)
    }

    pub fn name(&self) -> &Str {
        (api().GetKeyNameFromOptCtx)(self)
    }
}
