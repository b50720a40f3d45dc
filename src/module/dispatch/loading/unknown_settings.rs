//! Refusing a `MODULE LOADEX` that names a setting which does not exist.
//!
//! The server notices that only after the module has loaded, and then unloads it. If the module has a data type,
//! Valkey 9.1 crashes on that, and Redis 7.0 reports an error and leaves it loaded. The API does not show which
//! settings are left over. So before our type exists, this library is loaded a second time, as an empty module
//! that can be unloaded. The server refuses that probe exactly if there are some.
//!
//! PRIVATE BEHAVIOUR: the server can load and unload a module in the middle of another's load, and then offers it the
//! settings that are left over. On a server that we don't know there is no probe, and the server's own check decides.

use crate::module::host::{CallFlags, Ctx, Loading, Locked, Owned, Str};
use std::ffi::{CStr, c_void};

const PROBE_NAME: &CStr = c"zs-probe";

// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static IS_PROBING: Locked<bool> = unsafe { Locked::new(false) };

/// Says whether this load is the probe, which is then complete.
pub fn load_as_probe(loading: &Loading) -> bool {
    let is_probe = *IS_PROBING.borrow();
    if is_probe {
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
    IS_PROBING.replace(true);
    let reply = module(b"LOADEX", &path);
    IS_PROBING.replace(false);
    match reply {
        Some(reply) if reply.is_error() => return Err("a setting of MODULE LOADEX is unknown".into()),
        Some(_) => _ = module(b"UNLOAD", &Owned::new(PROBE_NAME.to_bytes())),
        // The command has been renamed.
        None => {}
    }
    Ok(())
}
