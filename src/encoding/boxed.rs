//! A store on the heap behind one word. An ordinary box would carry a copy of the allocator as well.

use super::Store;
use crate::alloc::{Box, Mover};
use crate::error::Result;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

/// Owns a block from the allocator of the store in it, which a store keeps for life.
pub(crate) struct BoxedStore(NonNull<Store>);

// SAFETY: it owns its store as a box does, and stores are `Send` and `Sync`.
unsafe impl Send for BoxedStore {}
// SAFETY: as for `Send`.
unsafe impl Sync for BoxedStore {}

impl BoxedStore {
    pub fn new(store: Store) -> Result<Self> {
        Ok(Self(Box::into_non_null_with_allocator(store.alloc().boxed(store)?).0))
    }

    /// As [`Store::relocate`], and the first step offers this block too.
    pub fn relocate(&mut self, step: usize, mover: &mut impl Mover) -> bool {
        if step == 0 {
            // SAFETY: this is the only pointer to the block.
            self.0 = unsafe { mover.relocate(self.0) };
        }
        Store::relocate(self, step, mover)
    }
}

impl Deref for BoxedStore {
    type Target = Store;

    fn deref(&self) -> &Store {
        // SAFETY: the block holds a store, and is ours.
        unsafe { self.0.as_ref() }
    }
}

impl DerefMut for BoxedStore {
    fn deref_mut(&mut self) -> &mut Store {
        // SAFETY: as in `deref`, and `&mut self` makes it exclusive.
        unsafe { self.0.as_mut() }
    }
}

impl Drop for BoxedStore {
    fn drop(&mut self) {
        // SAFETY: `new` took this pointer from a box in the store's allocator.
        drop(unsafe { Box::from_non_null_in(self.0, self.alloc()) });
    }
}
