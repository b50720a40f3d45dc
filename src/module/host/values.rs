//! The pointer that the server keeps for a value of our type. What it points to is the keyspace's business.

use std::ffi::c_void;
use std::marker::PhantomData;
use std::ptr::NonNull;

/// A value that somebody else owns, and that lives for `'a`.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct RawValue<'a>(NonNull<c_void>, PhantomData<&'a ()>);

impl RawValue<'_> {
    #[inline]
    pub fn pointer(self) -> NonNull<c_void> {
        self.0
    }
}

/// A value that is on its way to the server or back. Dropping it leaks it.
#[repr(transparent)]
#[must_use]
pub struct OwnedValue(NonNull<c_void>);

impl OwnedValue {
    /// # Safety
    /// It is a value of our type, and nobody else owns it.
    pub unsafe fn new(pointer: NonNull<c_void>) -> Self {
        Self(pointer)
    }

    pub fn as_raw(&self) -> RawValue<'_> {
        RawValue(self.0, PhantomData)
    }

    /// For handing the value to the server, which decides how long it lives.
    pub(super) fn into_raw(self) -> RawValue<'static> {
        RawValue(self.0, PhantomData)
    }
}
