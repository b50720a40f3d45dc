//! Global state that the server's lock protects.
//!
//! The server holds its lock during every callback of ours but two: the type's `free`, and the allocator. The lock is
//! not always on one thread, as another module's thread may take it and run our commands. So thread-local storage
//! would not do, and a lock of our own would cost every command several atomic operations.
//!
//! The server can call us back from within one of its functions: a command, an event, or the opening, closing or
//! deleting of a key. Never keep a borrow across such a call. The second borrow would panic.

use std::cell::{Cell, RefCell};
use std::ops::Deref;

pub struct Locked<T>(RefCell<T>);

// SAFETY: whoever made it has promised that only the holder of the server's lock uses it.
unsafe impl<T> Sync for Locked<T> {}

impl<T> Locked<T> {
    /// # Safety
    /// It is used only by callbacks that hold the server's lock. That includes whatever shares state with its contents,
    /// such as a clone of an `Rc`. The contents may change threads with the lock.
    pub const unsafe fn new(value: T) -> Self {
        Self(RefCell::new(value))
    }
}

impl<T> Deref for Locked<T> {
    type Target = RefCell<T>;

    #[inline]
    fn deref(&self) -> &RefCell<T> {
        debug_assert!(!MAY_LACK_THE_LOCK.get(), "locked state was used without the server's lock");
        &self.0
    }
}

thread_local! {
    /// Only a build with debug assertions uses this.
    static MAY_LACK_THE_LOCK: Cell<bool> = const { Cell::new(false) };
}

/// Runs a callback that the server may make without its lock. A build for tests panics if that uses anything
/// [`Locked`], even on the occasions when the server does have the lock.
#[inline]
pub(super) fn without_the_lock(callback: impl FnOnce()) {
    if !cfg!(debug_assertions) {
        return callback();
    }
    let before = MAY_LACK_THE_LOCK.replace(true);
    callback();
    MAY_LACK_THE_LOCK.set(before);
}

#[cfg(all(test, debug_assertions))]
mod tests {
    use super::*;
    use crate::module::host::guarded;

    #[test]
    fn a_test_build_refuses_locked_state_to_a_callback_without_the_lock() {
        // SAFETY: only this thread can reach it.
        let counter = unsafe { Locked::new(0) };
        without_the_lock(|| assert_eq!(guarded(|| counter.replace(1)), None));
        assert_eq!(counter.replace(2), 0);
    }
}
