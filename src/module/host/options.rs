//! The options that the module gives the server. Each call replaces them all, so they are set only here.

use super::{Ctx, api, quirks};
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

pub(super) fn set(ctx: &Ctx) {
    let valkey_knows =
        api().GetModuleOptionsAll.filter(|_| quirks::has_cluster_migrateslots()).map_or(0, |all| all());
    let options = HANDLE_IO_ERRORS
        | NO_IMPLICIT_SIGNAL_MODIFIED
        | HANDLE_REPL_ASYNC_LOAD
        | HANDLE_ATOMIC_SLOT_MIGRATION & valkey_knows;
    OPTIONS.store(options, Relaxed);
    (api().SetModuleOptions)(ctx, options);
}

/// While `close` runs, closing a key that is open for writing tells those who `WATCH` or track it.
#[inline]
pub(super) fn with_signal_on_close(ctx: &Ctx, close: impl FnOnce()) {
    let options = OPTIONS.load(Relaxed);
    (api().SetModuleOptions)(ctx, options & !NO_IMPLICIT_SIGNAL_MODIFIED);
    close();
    (api().SetModuleOptions)(ctx, options);
}
