//! Keeping a tiny set without its header, which is larger than most such sets.
//!
//! The owner asks for the set's [`profile`] and gives that a number. It has [`label_block`] put the number in the set's
//! one block, keeps the block, and forgets the set. [`from_block`] makes a header again whenever one is needed. A change
//! may move the block or end the tiny form, so after each one the owner starts over.

use super::read::random::Rng;
use super::storage::Storage;
use super::{AnySet, TypedSet};
use crate::alloc::Alloc;
use crate::encoding::{Profile, Store};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

/// An empty set that is tiny whenever it is small enough, as are all the sets that are made from it. That form is a
/// little slower than a leaf, so it is only for an owner that does without the header.
#[inline]
pub fn allowing_tiny<S>(mut empty: TypedSet<S>) -> TypedSet<S> {
    if let Storage::Narrow(store) = &mut empty.storage {
        store.allow_tiny();
    }
    empty
}

/// `None` unless the set is tiny.
#[inline]
pub fn profile(set: &AnySet) -> Option<Profile> {
    if let Storage::Narrow(store) = &set.storage { store.profile() } else { None }
}

/// The set's one block, which from now until the next change is enough to rebuild it. `None` unless the set is tiny.
#[inline]
pub fn label_block(set: &mut AnySet, label: u8) -> Option<NonNull<u8>> {
    if let Storage::Narrow(store) = &mut set.storage { store.label_block(label) } else { None }
}

/// A header for the block. `profile_of` gives the profile for a label. The set counts as unchanged, and has no seed.
///
/// # Safety
/// `block` is from [`label_block`] on a set of this allocator, which has not been changed or dropped since. Of all the
/// headers that one block has, at most one is changed or dropped, and the others are not used after that.
#[inline]
pub unsafe fn from_block(
    block: NonNull<u8>,
    alloc: Alloc,
    profile_of: impl FnOnce(u8) -> Profile,
) -> ManuallyDrop<AnySet> {
    // SAFETY: the caller's promise.
    let storage = Storage::Narrow(unsafe { Store::from_block(block, alloc, profile_of) });
    ManuallyDrop::new(AnySet { storage, rng: Rng::new(None), score: PhantomData })
}
