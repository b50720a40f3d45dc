//! A tiny store as nothing but its block, for an owner that has millions of them.
//!
//! The rest of such a store is the same for nearly all that one owner has. So the owner keeps each different
//! [`Profile`] once, and the block has a byte, its *label*, that says which is its own.

use super::Policy;
use super::flags::Flags;
use super::store::{Form, Store};
use super::tiny::{Tiny, TinyForm};
use crate::alloc::Alloc;
use std::mem::ManuallyDrop;
use std::num::NonZeroU64;
use std::ptr::NonNull;

/// All that a tiny set has beside its block and its allocator: its options, its score type, and the encoding that it
/// reports.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Profile(pub NonZeroU64);

impl Profile {
    /// These come after the bits of the policy.
    const IS_PACKED: u64 = 1 << 62;
    const NOT_ZERO: NonZeroU64 = NonZeroU64::new(1 << 63).unwrap();
}

impl Store<1> {
    /// Lets the store, and all that are made from it, take the tiny form from now on.
    #[inline]
    pub fn allow_tiny(&mut self) {
        self.policy = self.policy.allowing_tiny();
    }

    /// `None` unless the store is tiny.
    #[inline]
    pub fn profile(&self) -> Option<Profile> {
        let is_packed = if self.flags.is_packed() { Profile::IS_PACKED } else { 0 };
        matches!(self.form, Form::Tiny(_))
            .then(|| Profile(Profile::NOT_ZERO | is_packed | self.policy.to_bits()))
    }

    /// Makes the block describe the store, until that changes. `None` unless the store is tiny.
    #[inline]
    pub fn label_block(&mut self, label: u8) -> Option<NonNull<u8>> {
        if let Form::Tiny(tiny) = &mut self.form { Some(tiny.label_block(label)) } else { None }
    }

    /// The store counts as unchanged.
    ///
    /// # Safety
    /// As for [`Tiny::from_block`].
    #[inline]
    pub unsafe fn from_block(
        block: NonNull<u8>,
        alloc: Alloc,
        profile_of: impl FnOnce(u8) -> Profile,
    ) -> Self {
        // SAFETY: the caller's promise. The set is not dropped if `profile_of` panics.
        let tiny = ManuallyDrop::new(unsafe { Tiny::from_block(block, alloc) });
        let bits = profile_of(tiny.label()).0.get();
        let mut flags = Flags::new(bits & Profile::IS_PACKED != 0);
        flags.set_changed(false);
        let form = Form::Tiny(TinyForm(ManuallyDrop::into_inner(tiny)));
        Self { form, policy: Policy::from_bits(bits), flags }
    }
}
