//! What the server passes to the module's entry point, and the first steps of every load.

use super::functions::{Finder, api};
use super::{Ctx, ERR, OK, Owned, Str, arguments, guarded, options, quirks};
use std::ffi::{CStr, c_int};

/// Redis 7.0.12, as the server gives its version.
const OLDEST_SERVER: c_int = 0x07_00_0c;

/// A load that is under way. The server's functions have been found.
pub struct Loading<'a> {
    pub ctx: &'a Ctx,
    argv: *mut &'a Str,
    argc: c_int,
}

/// Runs `load` if the server is recent enough, logs the reason for a failure, and gives the entry point's result.
///
/// # Safety
/// The first three arguments are those that a server has passed to the module's entry point.
pub unsafe fn load_module<'a>(
    ctx: &'a Ctx,
    argv: *mut &'a Str,
    argc: c_int,
    load: fn(Loading) -> Result<(), String>,
) -> c_int {
    // SAFETY: the context is from a server.
    let finder = unsafe { Finder::new(ctx) };
    let loaded = guarded(|| {
        if finder.server_version() < OLDEST_SERVER {
            return Err("needs Redis 7.0.12 or later, or Valkey".into());
        }
        finder.bind().map_err(|name| format!("this server lacks {name}"))?;
        load(Loading { ctx, argv, argc })
    });
    match loaded.unwrap_or_else(|| Err("failed internally".into())) {
        Ok(()) => OK,
        Err(reason) => {
            finder.warn(ctx, &format!("libzset: {reason}"));
            ERR
        }
    }
}

impl Loading<'_> {
    /// The arguments after the path in `loadmodule` or `MODULE LOAD`.
    pub fn args(&self) -> &[&Str] {
        // SAFETY: the server has passed `argc` strings, and only `replace_args` frees any.
        unsafe { arguments(self.argv, self.argc) }
    }

    pub fn has_module_named(&self, name: &CStr) -> bool {
        (api().IsModuleNameBusy)(name.into()) != 0
    }

    /// Makes this load a module with a name. Until then, most of the server's functions cannot be called.
    pub fn name_module(&self, name: &CStr, version: c_int) {
        const API_VERSION: c_int = 1;
        (api().SetModuleAttribs)(self.ctx, name.into(), version, API_VERSION);
    }

    /// Finds out which server this is, and tells it what the module can cope with. Call it after `name_module`.
    pub fn meet_server(&self) {
        quirks::identify_server(self.ctx);
        options::set(self.ctx);
    }

    /// Has the server keep other arguments than it was given, for `MODULE LIST` and `CONFIG REWRITE`. There must be as
    /// many as before.
    ///
    /// PRIVATE BEHAVIOUR: no function of the API does this. The server owns one reference to each string in the array
    /// that it passed, and keeps those that it finds there once the entry point has returned. A server that we don't
    /// know may have kept the old strings instead, so there they are not freed. At worst a few bytes leak, and the
    /// server keeps the arguments that it was given.
    pub fn replace_args<const N: usize>(self, new: [Owned; N]) {
        assert_eq!(self.args().len(), N);
        for (index, string) in new.into_iter().enumerate() {
            // SAFETY: the index is in the array, which the API passes as writable. It owns a reference to each string as
            // an `Owned` does. Nothing borrows the old strings any more, as this function has consumed `self`.
            let old = unsafe { self.argv.add(index).cast::<Owned>().replace(string) };
            if !quirks::is_known_server() {
                std::mem::forget(old);
            }
        }
    }
}
