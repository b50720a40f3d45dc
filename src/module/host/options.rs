//! The options that the module gives the server. Each call replaces them all, so they are set only here.

use super::{Ctx, RawKey, api};
use std::ffi::c_int;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

/// Without it, a bad `RESTORE` kills the server.
const HANDLE_IO_ERRORS: c_int = 1;
/// Without it, a write that changes nothing fails a `WATCH`.
const NO_IMPLICIT_SIGNAL_MODIFIED: c_int = 1 << 1;
/// Without it, a replica cannot load in the background.
const HANDLE_REPL_ASYNC_LOAD: c_int = 1 << 2;
/// Valkey's, which it turns off for all keys if one module lacks it.
const HANDLE_ATOMIC_SLOT_MIGRATION: c_int = 1 << 5;

static OPTIONS: AtomicI32 = AtomicI32::new(0);

pub fn set(ctx: &Ctx) {
    let valkey_knows = api().MustObeyClient.and(api().GetModuleOptionsAll).map_or(0, |all| all());
    let options = HANDLE_IO_ERRORS
        | NO_IMPLICIT_SIGNAL_MODIFIED
        | HANDLE_REPL_ASYNC_LOAD
        | HANDLE_ATOMIC_SLOT_MIGRATION & valkey_knows;
    OPTIONS.store(options, Relaxed);
    (api().SetModuleOptions)(ctx, options);
}

/// Closes a key that is open for writing, and has the server tell those who `WATCH` or track it.
///
/// The API has `SignalModifiedKey` for that. But from Redis 8.6 it looks the key up again, and Redis 8.6 counts that as
/// a hit, or sends a `keymiss` for a key that was just deleted. The signal that closing gives needs no look-up.
///
/// # Safety
/// The handle is not used again.
#[inline]
pub unsafe fn close_as_modified(ctx: &Ctx, key: &RawKey) {
    let options = OPTIONS.load(Relaxed);
    (api().SetModuleOptions)(ctx, options & !NO_IMPLICIT_SIGNAL_MODIFIED);
    // SAFETY: the caller's promise.
    unsafe { (api().CloseKey)(key) };
    (api().SetModuleOptions)(ctx, options);
}
