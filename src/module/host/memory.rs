//! The server's allocator, which puts all our memory in its accounting, and the `INFO` section.

use super::{Ctx, InfoCtx, api};
use crate::Allocator;
use crate::internal::Alloc;
use std::ffi::{CStr, c_int, c_void};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Atomic, as lazy freeing happens on another thread.
static BYTES: AtomicUsize = AtomicUsize::new(0);
pub static SETS: AtomicUsize = AtomicUsize::new(0);

extern "C" fn allocate(_: *mut c_void, size: usize) -> *mut c_void {
    let block = (api().TryAlloc)(size);
    if !block.is_null() {
        BYTES.fetch_add(size, Relaxed);
    }
    block
}

unsafe extern "C" fn free(_: *mut c_void, block: *mut c_void, size: usize) {
    BYTES.fetch_sub(size, Relaxed);
    // SAFETY: the block is from `allocate`.
    unsafe { (api().Free)(block) }
}

// SAFETY: the server's allocator aligns to 8, works on any thread and lasts as long as the process.
pub const SERVER: Alloc = Alloc(unsafe { Allocator::from_raw(allocate, free, std::ptr::null_mut()) });

/// Counts in `INFO zs`, for as long as it lives, some bytes that did not come from [`SERVER`].
pub struct Charge(usize);

impl Charge {
    pub fn new(bytes: usize) -> Self {
        BYTES.fetch_add(bytes, Relaxed);
        Self(bytes)
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        BYTES.fetch_sub(self.0, Relaxed);
    }
}

const VERSION: &CStr = match CStr::from_bytes_with_nul(concat!(env!("CARGO_PKG_VERSION"), "\0").as_bytes()) {
    Ok(version) => version,
    Err(_) => panic!("a version number has no NUL in it"),
};

extern "C" fn info(ctx: &InfoCtx, _for_crash_report: c_int) {
    (api().InfoAddSection)(ctx, None);
    for (name, counter) in [(c"sets", &SETS), (c"bytes", &BYTES)] {
        (api().InfoAddFieldULongLong)(ctx, name.into(), counter.load(Relaxed) as u64);
    }
    (api().InfoAddFieldCString)(ctx, c"version".into(), VERSION.into());
}

pub fn register(ctx: &Ctx) {
    (api().RegisterInfoFunc)(ctx, info);
}
