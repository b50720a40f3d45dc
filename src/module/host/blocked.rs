//! A client that is blocked on keys.

use super::{Ctx, RawBlocked, api};
use std::cell::OnceCell;
use std::ptr::{NonNull, null_mut};

pub struct Blocked {
    raw: NonNull<RawBlocked>,
    context: OnceCell<&'static Ctx>,
}

impl Blocked {
    /// # Safety
    /// The handle is one for a client that is blocked on keys, and this is dropped before the server frees it: at
    /// the latest in the callback that frees the client's private data.
    pub unsafe fn new(raw: NonNull<RawBlocked>) -> Self {
        Self { raw, context: OnceCell::new() }
    }

    /// A context with the client's database, protocol and id, for working on its behalf outside its callbacks.
    pub fn context(&self) -> &Ctx {
        // SAFETY: the handle is live, and `drop` frees the context.
        self.context.get_or_init(|| unsafe { (api().GetThreadSafeContext)(self.raw) })
    }

    /// Has the server call the timeout callback, at once or before it next sleeps, and then let the client go on.
    ///
    /// # Safety
    /// The client is still blocked, and neither this nor its ready callback has unblocked it.
    pub unsafe fn unblock(&self) {
        // SAFETY: the caller's promise. A client that is blocked on keys keeps its private data.
        unsafe { (api().UnblockClient)(self.raw, null_mut()) };
    }
}

impl Drop for Blocked {
    fn drop(&mut self) {
        if let Some(context) = self.context.take() {
            // SAFETY: the context is ours, and is not used again.
            unsafe { (api().FreeThreadSafeContext)(context) };
        }
    }
}
