//! A set as a value that the server owns.
//!
//! The server keeps one pointer for a value. It points to a set, and its lowest bit says what comes after that:
//!
//! ```text
//! bit 0:  | AnySet |                  nearly all sets
//! bit 1:  | AnySet | FollowedName |   one that takeover has followed out of its pattern
//! ```

use crate::internal::AnySet;
use crate::internal::Box;
use crate::module::host::memory::{SERVER, SETS};
use crate::module::host::{OwnedValue, RawValue};
use crate::module::keyspace::takeover::followed::FollowedName;
use crate::{Encoding, Result};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;

const IS_FOLLOWED: usize = 1;

#[repr(C)]
struct Followed {
    set: AnySet,
    name: FollowedName,
}

impl<'a> RawValue<'a> {
    /// The value's one block, which starts with its set.
    #[inline]
    pub(in crate::module::keyspace) fn block(self) -> NonNull<AnySet> {
        // SAFETY: a block is aligned to 8 and is not at 0, so it has a higher bit.
        unsafe { NonNull::new_unchecked(self.pointer().as_ptr().map_addr(|at| at & !IS_FOLLOWED)) }.cast()
    }

    #[inline]
    pub(in crate::module::keyspace) fn set(self) -> &'a AnySet {
        // SAFETY: the value is one of ours, and lives for `'a`.
        unsafe { self.block().as_ref() }
    }

    pub(in crate::module::keyspace) fn followed_name(self) -> Option<&'a FollowedName> {
        let is_followed = self.pointer().addr().get() & IS_FOLLOWED != 0;
        // SAFETY: that bit says what the block is.
        is_followed.then(|| unsafe { &self.block().cast::<Followed>().as_ref().name })
    }
}

impl OwnedValue {
    pub(in crate::module::keyspace) fn set_mut(&mut self) -> &mut AnySet {
        // SAFETY: the value is one of ours, and nobody else has it.
        unsafe { self.as_raw().block().as_mut() }
    }

    /// # Safety
    /// The value's block has been moved to `block`.
    pub(in crate::module::keyspace) unsafe fn note_move(&mut self, block: NonNull<AnySet>) {
        let bit = self.as_raw().pointer().addr().get() & IS_FOLLOWED;
        // SAFETY: it is the same value, by the caller's promise.
        *self = unsafe { Self::new(block.map_addr(|at| at | bit).cast()) };
    }
}

/// The result is for the server to own, or for [`free`].
pub fn into_value(set: AnySet, followed: Option<FollowedName>) -> Result<OwnedValue> {
    let pointer = match followed {
        None => NonNull::from(Box::leak(SERVER.boxed(set)?)).cast(),
        Some(name) => NonNull::from(Box::leak(SERVER.boxed(Followed { set, name })?))
            .map_addr(|at| at | IS_FOLLOWED)
            .cast(),
    };
    SETS.fetch_add(1, Relaxed);
    // SAFETY: this is how our values are laid out, and one lives until it is given to `free`.
    Ok(unsafe { OwnedValue::new(pointer) })
}

/// This may run on any thread, without the server's lock.
pub fn free(value: OwnedValue) {
    let value = value.as_raw();
    SETS.fetch_sub(1, Relaxed);
    let block = value.block();
    // SAFETY: the block is a box of this type from `into_value`, and the caller has given it up.
    unsafe {
        match value.followed_name() {
            None => drop(Box::from_raw_in(block.as_ptr(), SERVER)),
            Some(_) => drop(Box::from_raw_in(block.cast::<Followed>().as_ptr(), SERVER)),
        }
    }
}

/// About how many blocks the set has.
pub fn blocks(set: &AnySet) -> usize {
    match set.encoding() {
        Encoding::Skiplist => set.len(),
        _ => 1 + set.memory_usage() / 1024,
    }
}

/// Whether the server would free the set in the background, if its settings ask for that.
pub fn is_slow_to_free(set: &AnySet) -> bool {
    const MOST_BLOCKS_FREED_AT_ONCE: usize = 64;
    blocks(set) > MOST_BLOCKS_FREED_AT_ONCE
}

pub fn size(set: &AnySet) -> usize {
    size_of::<AnySet>() + set.memory_usage()
}
