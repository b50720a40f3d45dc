//! Active defrag, in which the server moves our blocks to fuller pages.

use crate::module::host::{Ctx, DefragCtx, api};
use std::ptr::NonNull;

impl DefragCtx {
    /// Gives the block's address afterwards, whether or not the server has moved it.
    ///
    /// # Safety
    /// The block is from the server's allocator, and the old address is not used again.
    #[inline]
    pub unsafe fn offer_block<T>(&self, block: NonNull<T>) -> NonNull<T> {
        // SAFETY: the caller's promise.
        let moved = unsafe { (api().DefragAlloc)(self, block.as_ptr().cast()) };
        NonNull::new(moved.cast()).unwrap_or(block)
    }

    #[inline]
    pub fn is_out_of_time(&self) -> bool {
        (api().DefragShouldStop)(self) != 0
    }
}

/// What the module keeps outside its keys.
pub trait OtherData {
    /// The server calls this once in each pass over the keys, and may set no time limit.
    fn defragment(ctx: &DefragCtx);
}

impl Ctx {
    pub fn include_in_defrag<T: OtherData>(&self) {
        extern "C" fn defragment<T: OtherData>(ctx: &DefragCtx) {
            T::defragment(ctx);
        }
        (api().RegisterDefragFunc)(self, defragment::<T>);
    }
}
