//! Command filters, which see each command before the server looks at it.

use super::STATE;
use crate::module::host::{Ctx, FilterCtx, RawFilter, Str, api};
use std::ffi::c_int;
use std::ptr::NonNull;

/// Has [`FilterCtx::is_own_call`] know the command that `call` runs.
pub(super) fn as_own_call<T>(call: impl FnOnce() -> T) -> T {
    STATE.is_own_call.replace(true);
    let result = call();
    STATE.is_own_call.replace(false);
    result
}

/// A registered filter. Each one slows every command a little.
pub struct Filter(NonNull<RawFilter>);

impl Filter {
    /// The filter sees nothing while this module runs a command, not even what other modules run meanwhile.
    pub fn register(ctx: &Ctx, callback: extern "C" fn(&FilterCtx)) -> Self {
        const NOT_DURING_OUR_CALLS: c_int = 1;
        Self((api().RegisterCommandFilter)(ctx, callback, NOT_DURING_OUR_CALLS))
    }

    /// The filter sees every command, and must start by asking [`FilterCtx::is_own_call`]. Only one may do so.
    pub fn register_for_all(ctx: &Ctx, callback: extern "C" fn(&FilterCtx)) -> Self {
        Self((api().RegisterCommandFilter)(ctx, callback, 0))
    }

    pub fn unregister(self, ctx: &Ctx) {
        // SAFETY: the filter is ours, and is not used again.
        unsafe { (api().UnregisterCommandFilter)(ctx, self.0) };
    }
}

impl FilterCtx {
    /// Whether this module asked for the command. It says so only once.
    #[inline]
    pub fn is_own_call(&self) -> bool {
        STATE.is_own_call.take()
    }

    /// Redis 7.0 does not tell.
    pub fn client_id(&self) -> Option<u64> {
        api().CommandFilterGetClientId.map(|get| get(self))
    }

    /// With the name.
    #[inline]
    pub fn len(&self) -> usize {
        (api().CommandFilterArgsCount)(self) as usize
    }

    #[inline]
    pub fn arg(&self, index: usize) -> Option<&Str> {
        (api().CommandFilterArgGet)(self, index as c_int)
    }

    pub fn args(&self) -> Vec<&Str> {
        let mut args = Vec::with_capacity(self.len());
        args.extend((0..self.len()).filter_map(|index| self.arg(index)));
        args
    }

    /// Empty past the last.
    #[inline]
    pub fn bytes_at(&self, index: usize) -> &[u8] {
        self.arg(index).map_or(&[], Str::bytes)
    }

    /// # Safety
    /// The argument that is replaced is freed, so nothing borrowed from it is used again.
    #[inline]
    pub unsafe fn replace(&self, index: usize, new: &Str) {
        // SAFETY: the caller's promise, and the server takes over the new reference to the string.
        unsafe { (api().CommandFilterArgReplace)(self, index as c_int, (api().HoldString)(None, new)) };
    }

    /// Makes it another command. There is at least a name.
    ///
    /// # Safety
    /// The old arguments are freed, so nothing borrowed from them is used again, nor is among the new.
    pub unsafe fn replace_all(&self, args: &[&Str]) {
        // SAFETY: as in `replace`.
        unsafe {
            self.replace(0, args[0]);
            for index in (1..self.len()).rev() {
                (api().CommandFilterArgDelete)(self, index as c_int);
            }
            for (index, arg) in args.iter().enumerate().skip(1) {
                (api().CommandFilterArgInsert)(self, index as c_int, (api().HoldString)(None, arg));
            }
        }
    }
}
