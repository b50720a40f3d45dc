//! The module's entry point.

use super::{arguments, register_commands, unknown_settings};
use crate::module::dispatch::blocking::{serve_waiters, wake_command};
use crate::module::dispatch::{routing, takeover};
use crate::module::host::{self, Ctx, ERR, OK, Str, api, memory, options, quirks};
use crate::module::keyspace;
use crate::module::keyspace::blocking::waiters;
use crate::module::keyspace::{data_type, settings};
use std::ffi::{CStr, c_int};

const NAME: &CStr = c"zs";
const OLDEST_SERVER: c_int = 0x07_00_0c;

fn version() -> c_int {
    env!("CARGO_PKG_VERSION").split('.').fold(0, |version, part| version * 100 + part.parse().unwrap_or(0))
}

fn load(ctx: &Ctx, args: &[&Str]) -> Result<(), String> {
    let pattern = arguments::takeover_pattern(args)?;
    (api().SetModuleAttribs)(ctx, NAME.into(), version(), 1);
    quirks::identify_server(ctx);
    options::set(ctx);
    settings::register(ctx, &pattern, takeover::apply)?;
    unknown_settings::check(ctx)?;
    data_type::register(ctx)?;
    routing::choose(ctx);
    register_commands::commands(ctx)?;
    wake_command::register(ctx)?;

    // Nothing fails from here on.
    memory::register(ctx);
    keyspace::start(ctx);
    waiters::assign(ctx, serve_waiters::all_that_are_due, serve_waiters::after_command);
    takeover::start(ctx);
    Ok(())
}

/// # Safety
/// The arguments are those that a server passes to a module's entry point.
#[cfg_attr(not(entry_by_linker), unsafe(export_name = "RedisModule_OnLoad"))]
unsafe extern "C" fn on_load(ctx: &Ctx, argv: *mut &Str, argc: c_int) -> c_int {
    // SAFETY: the context is one for loading.
    let finder = unsafe { host::Finder::new(ctx) };
    let loaded = host::guarded(|| -> Result<(), String> {
        if finder.server_version() < OLDEST_SERVER {
            return Err("needs Redis 7.0.12 or later, or Valkey".into());
        }
        finder.bind().map_err(|name| format!("this server lacks {name}"))?;
        // SAFETY: the server passes `argc` strings.
        let args = unsafe { host::arguments(argv, argc) };
        if unknown_settings::load_as_probe(ctx) {
            return Ok(());
        }
        if (api().IsModuleNameBusy)(NAME.into()) != 0 {
            return Err("is loaded already".into());
        }
        load(ctx, args)?;
        if let Some(safe) = arguments::safe_to_rewrite(args)
            && quirks::is_known_server()
        {
            // SAFETY: there are that many arguments, and `args` is not used again.
            unsafe { host::replace_load_arguments(argv, safe) };
        }
        Ok(())
    });
    match loaded.unwrap_or_else(|| Err("failed internally".into())) {
        Ok(()) => OK,
        Err(reason) => {
            finder.warn(ctx, &format!("libzset: {reason}"));
            ERR
        }
    }
}

// A name for `build.rs` to give the linker, which is not exported itself.
#[cfg(entry_by_linker)]
std::arch::global_asm!(".globl zset_module_entry", ".set zset_module_entry, {}", sym on_load);
