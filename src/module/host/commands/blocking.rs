//! Blocking a client on keys, and the callbacks that the server makes until the client goes on.

use crate::module::host::functions::api;
use crate::module::host::{Blocked, Ctx, ERR, Flag, OK, Str, guarded};
use std::ffi::{c_int, c_void};
use std::ptr::{NonNull, null_mut};
use std::rc::Rc;

/// What is kept for a blocked client, and what is done in each of the server's callbacks for it.
pub trait BlockedCallbacks: 'static {
    /// One of its keys has been made, with a value of any type. Says whether the client has its reply and may go on.
    fn on_key_ready(&self, ctx: &Ctx, key: &Str) -> bool;

    /// The wait has timed out, or `CLIENT UNBLOCK` or this module has ended it. This sends the reply.
    fn on_wait_ended(&self, ctx: &Ctx);

    /// The client has gone, or the server has answered it with an error.
    fn on_client_dropped(&self);

    /// The server no longer counts the client as blocked, and makes no more callbacks for it.
    fn on_released(&self, ctx: &Ctx);
}

/// The server's handle for a client that is blocked on keys.
pub struct BlockedClient(NonNull<Blocked>);

impl BlockedClient {
    /// Has the server call [`on_wait_ended`](BlockedCallbacks::on_wait_ended), at once or before it next sleeps, and
    /// then let the client go on.
    ///
    /// # Safety
    /// The client is still waiting: none of its callbacks has been told, or has said, that the wait is over.
    pub unsafe fn unblock(self) {
        // SAFETY: by the caller's promise the handle is live. A client that is blocked on keys keeps its data.
        unsafe { (api().UnblockClient)(self.0, null_mut()) };
    }
}

impl Ctx {
    /// Blocks the caller, which must not have [`Flag::DenyBlocking`]. A timeout of 0 is for ever.
    ///
    /// Gives `None` if the server refuses, as Valkey does for a client that is subscribed to a channel. Then only
    /// `on_released` has been called.
    pub fn block_on_keys<C: BlockedCallbacks>(
        &self,
        keys: &[&Str],
        timeout_ms: i64,
        client: Rc<C>,
    ) -> Option<BlockedClient> {
        assert!(!self.has(Flag::DenyBlocking));
        let data = Rc::into_raw(client).cast_mut().cast();
        let (names, count) = (keys.as_ptr(), keys.len() as c_int);
        // SAFETY: the server copies the keys, and the callbacks expect a counted reference to a `C` as their data.
        let handle = unsafe {
            (api().BlockClientOnKeys)(
                self,
                key_ready::<C>,
                wait_ended::<C>,
                release::<C>,
                timeout_ms,
                names,
                count,
                data,
            )
        };
        match handle {
            // SAFETY: the handle is live, and its data is a `C`.
            Some(handle) => unsafe { (api().SetDisconnectCallback)(handle, client_dropped::<C>) },
            // SAFETY: the server has not kept the data.
            None => unsafe { release::<C>(self, data) },
        }
        handle.map(BlockedClient)
    }
}

/// # Safety
/// The context is that of a callback for a client that was blocked with a `C`.
unsafe fn client_of<C>(ctx: &Ctx) -> &C {
    // SAFETY: the caller's promise. The data lives until `release`.
    unsafe { &*(api().GetBlockedClientPrivateData)(ctx).cast() }
}

/// # Safety
/// As for [`client_of`].
unsafe extern "C" fn key_ready<C: BlockedCallbacks>(ctx: &Ctx, _: *const &Str, _: c_int) -> c_int {
    // SAFETY: the caller's promise.
    let client = unsafe { client_of::<C>(ctx) };
    let Some(key) = (api().GetBlockedClientReadyKey)(ctx) else { return ERR };
    if guarded(|| client.on_key_ready(ctx, key)) == Some(true) { OK } else { ERR }
}

/// # Safety
/// As for [`client_of`].
unsafe extern "C" fn wait_ended<C: BlockedCallbacks>(ctx: &Ctx, _: *const &Str, _: c_int) -> c_int {
    // SAFETY: the caller's promise.
    let client = unsafe { client_of::<C>(ctx) };
    guarded(|| client.on_wait_ended(ctx));
    OK
}

/// # Safety
/// As for [`client_of`].
unsafe extern "C" fn client_dropped<C: BlockedCallbacks>(ctx: &Ctx, _handle: *mut c_void) {
    // SAFETY: the caller's promise.
    let client = unsafe { client_of::<C>(ctx) };
    guarded(|| client.on_client_dropped());
}

/// # Safety
/// `data` is a counted reference to a `C`, and is not used again.
unsafe extern "C" fn release<C: BlockedCallbacks>(ctx: &Ctx, data: *mut c_void) {
    // SAFETY: the caller's promise.
    let client = unsafe { Rc::from_raw(data.cast::<C>()) };
    guarded(|| client.on_released(ctx));
}
