//! The server's module API: its functions, its structs, and owners for what it hands out.

pub mod cluster;
mod commands;
mod context;
mod data_type;
mod events;
mod functions;
mod keys;
mod keyword_spec;
mod layouts;
mod locked;
mod long_double;
pub mod memory;
pub mod options;
pub mod quirks;
mod settings;
mod strings;
mod timer;
mod values;

pub use commands::acl::User;
pub use commands::filter::Filter;
pub use commands::server_commands::{Element, Rejection, Reply};
pub use context::{Flag, Flags};
pub use data_type::{LoadedString, OtherData, TypeCallbacks, register as register_data_type};
pub use events::{EventClass, KeyspaceListener, ServerEvent, ServerListener, announces_new_keys};
pub use functions::{Finder, Handler, api};
pub use keys::{KeyHandle, KeyType, Mode, SetScan, is_any_value_held};
pub use keyword_spec::AnyKeySpec;
pub use layouts::*;
pub use locked::Locked;
pub use settings::TextSetting;
pub use strings::{Owned, ScoreText, Text};
pub use timer::{Timer, cached_clock, wall_clock};
pub use values::{OwnedValue, RawValue};

use std::cell::UnsafeCell;
use std::ffi::c_int;
use std::marker::{PhantomData, PhantomPinned};
use std::panic::{AssertUnwindSafe, catch_unwind};

pub const OK: c_int = 0;
pub const ERR: c_int = 1;

macro_rules! opaque {
    ($($name:ident),*) => {$(
        /// One of the server's objects. A reference to it is live, and stays on the thread that got it.
        #[repr(C)]
        pub struct $name(UnsafeCell<[u8; 0]>, PhantomData<(*mut u8, PhantomPinned)>);
    )*};
}

opaque!(
    Ctx, Str, RawKey, DataType, RawCommand, RawReply, Io, Digest, InfoCtx, DefragCtx, ScanCursor, Blocked,
    RawFilter, FilterCtx, RawUser, KeyEvent, ServerInfo
);

/// Redis from 8.2, or Valkey from 9.1, which reports an old version but has this function.
#[inline]
fn is_recent_server() -> bool {
    (api().GetServerVersion)() >= 0x08_02_00 || api().ACLCheckPermissions.is_some()
}

/// # Safety
/// `argv` has `argc` strings, and lives as long as they do.
#[inline]
pub unsafe fn arguments(argv: *const &Str, argc: c_int) -> &[&Str] {
    // SAFETY: the caller's promise. An empty array may be null.
    if argc > 0 { unsafe { std::slice::from_raw_parts(argv, argc as usize) } } else { &[] }
}

/// The server keeps the strings that are in this array once loading has ended. No function of the API sets them.
///
/// # Safety
/// `argv` is what the entry point was given, and has at least `N` strings. None of those is used again.
pub unsafe fn replace_load_arguments<const N: usize>(argv: *mut &Str, new: [Owned; N]) {
    for (index, string) in new.into_iter().enumerate() {
        // SAFETY: the caller's promise. The array owns a reference to each string, as an `Owned` does.
        drop(unsafe { argv.add(index).cast::<Owned>().replace(string) });
    }
}

/// Keeps a panic, which would be a bug of ours, from taking the server down.
#[inline(always)]
pub fn guarded<T>(callback: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(callback)).ok()
}
