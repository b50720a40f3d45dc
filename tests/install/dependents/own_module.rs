//! A server module that uses the collection. It names itself `own`, and its version is the size of a set.

use std::ffi::{c_char, c_int, c_void};

type SetModuleAttribs = unsafe extern "C" fn(*const Context, *const c_char, c_int, c_int);

/// The start of what a server passes to a module.
#[repr(C)]
struct Context {
    get_api: unsafe extern "C" fn(*const c_char, *mut c_void) -> c_int,
}

#[unsafe(export_name = "RedisModule_OnLoad")]
unsafe extern "C" fn on_load(context: &Context) -> c_int {
    let set: zset::ZSet = [("ada", 31.0), ("grace", 47.0)].into_iter().collect();
    let mut set_attributes: Option<SetModuleAttribs> = None;
    // SAFETY: these are the types of the two functions in the module API.
    unsafe {
        (context.get_api)(c"RedisModule_SetModuleAttribs".as_ptr(), (&raw mut set_attributes).cast());
        set_attributes.expect("every server has it")(context, c"own".as_ptr(), set.len() as c_int, 1);
    }
    0
}
