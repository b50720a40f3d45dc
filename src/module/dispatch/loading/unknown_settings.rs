//! Refusing a `MODULE LOADEX` that names a setting which does not exist.
//!
//! The server notices that only after the module has loaded, and then unloads it. If the module has a data type,
//! Valkey 9.1 crashes on that, and Redis 7.0 reports an error and leaves it loaded. The API does not show which
//! settings are left over. So before our type exists, this library is loaded a second time, as an empty module
//! that can be unloaded. The server refuses that probe exactly if there are some.
//!
//! PRIVATE BEHAVIOUR: the server can load and unload a module in the middle of another's load, and then offers it the
//! settings that are left over. A server that we don't know is probed too, since it may well have the same fault, and a
//! misspelled setting would then crash it. The result counts only if the server has really called the probe's entry
//! point. Otherwise the load goes on, and the server's own check decides.

use crate::module::host::{CallFlags, Ctx, Loading, Locked, Owned, Str};
use std::ffi::{CStr, c_void};

const PROBE_NAME: &CStr = c"zs-probe";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Probe {
    Idle,
    /// The server has been asked to load it.
    Requested,
    /// The server has called its entry point.
    Entered,
}

// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static PROBE: Locked<Probe> = unsafe { Locked::new(Probe::Idle) };

/// Says whether this load is the probe, which is then complete.
pub fn load_as_probe(loading: &Loading) -> bool {
    let is_probe = *PROBE.borrow() == Probe::Requested;
    if is_probe {
        PROBE.replace(Probe::Entered);
        loading.name_module(PROBE_NAME, 1);
    }
    is_probe
}

/// The path under which the server opened this library.
fn library_path() -> Option<Owned> {
    // SAFETY: all zeros is a valid `Dl_info`, and a name that `dladdr` gives lasts while the library is loaded.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        let found =
            libc::dladdr(PROBE_NAME.as_ptr().cast::<c_void>(), &mut info) != 0 && !info.dli_fname.is_null();
        found.then(|| Owned::new(CStr::from_ptr(info.dli_fname).to_bytes()))
    }
}

/// Call once our own settings have been taken.
pub fn check(ctx: &Ctx) -> Result<(), String> {
    // At start-up, the settings that are left over may be other modules'. The server then checks them safely.
    let Some(path) = library_path().filter(|_| ctx.has_clients()) else { return Ok(()) };
    let module =
        |action: &[u8], target: &Str| ctx.call(c"MODULE", CallFlags::NONE, &[&Owned::new(action), target]);
    PROBE.replace(Probe::Requested);
    let reply = module(b"LOADEX", &path);
    if PROBE.replace(Probe::Idle) != Probe::Entered {
        // `MODULE` has been renamed, or this server does not let a module run it.
        return Ok(());
    }
    if reply.is_some_and(|reply| reply.is_error()) {
        return Err("a setting of MODULE LOADEX is unknown".into());
    }
    if module(b"UNLOAD", &Owned::new(PROBE_NAME.to_bytes())).is_none_or(|reply| reply.is_error()) {
        ctx.warn("the empty module zs-probe is still loaded. Unload it before the next CONFIG REWRITE");
    }
    Ok(())
}
