//! Command filters, which see each command before the server looks at it.

use super::{Ctx, FilterCtx, RawFilter, Str, api};
use std::ffi::c_int;
use std::ptr::NonNull;

/// A registered filter. Each one slows every command a little.
pub struct Filter(NonNull<RawFilter>);

impl Filter {
    /// The filter does not see the commands that this module runs.
    pub fn register(ctx: &Ctx, callback: extern "C" fn(&FilterCtx)) -> Self {
        const NOT_OUR_OWN_CALLS: c_int = 1;
        Self((api().RegisterCommandFilter)(ctx, callback, NOT_OUR_OWN_CALLS))
    }

    pub fn unregister(self, ctx: &Ctx) {
        // SAFETY: the filter is ours, and is not used again.
        unsafe { (api().UnregisterCommandFilter)(ctx, self.0) };
    }
}

impl FilterCtx {
    /// Empty past the last.
    #[inline]
    pub fn bytes_at(&self, index: usize) -> &[u8] {
        (api().CommandFilterArgGet)(self, index as c_int).map_or(&[], Str::bytes)
    }

    /// # Safety
    /// The argument that is replaced is freed, so nothing borrowed from it is used again.
    pub unsafe fn replace(&self, index: usize, new: &Str) {
        // SAFETY: the caller's promise, and the server takes over the new reference to the string.
        unsafe { (api().CommandFilterArgReplace)(self, index as c_int, (api().HoldString)(None, new)) };
    }
}
