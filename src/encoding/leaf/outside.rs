//! A member too long for a leaf, in a block of its own. Leaves pass the pointer around and never copy or hash
//! the member again, so its size costs its neighbours nothing.

use crate::alloc::{Heap, Mover};
use crate::error::Result;
use crate::hash::{Hash, Member};
use std::ptr::{self, NonNull};

#[repr(C)]
struct Head {
    hash: Hash,
    len: usize,
}

/// The leaf that holds this pointer owns the block.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Outside(NonNull<Head>);

/// The first byte of every suffix in a marked leaf says where the member is.
pub(super) const MARK_INSIDE: u8 = 0;
const MARK_OUTSIDE: u8 = 1;

impl Outside {
    pub(super) fn new(heap: &mut Heap, member: Member) -> Result<Self> {
        let len = member.bytes.len();
        let head = heap.allocate(size_of::<Head>() + len)?.cast::<Head>();
        // SAFETY: the new block is aligned for a head, and has room for it and for the member.
        unsafe {
            head.write(Head { hash: member.hash, len });
            ptr::copy_nonoverlapping(member.bytes.as_ptr(), head.add(1).cast().as_ptr(), len);
        }
        Ok(Self(head))
    }

    /// The mark and the address, as a marked leaf stores them.
    pub(super) fn to_suffix(self) -> [u8; 9] {
        let mut suffix = [MARK_OUTSIDE; 9];
        suffix[1..].copy_from_slice(&(self.0.as_ptr().expose_provenance() as u64).to_le_bytes());
        suffix
    }

    /// The pointer in a marked leaf's suffix, if it holds one.
    pub(super) fn from_suffix(suffix: &[u8]) -> Option<Self> {
        let address = u64::from_le_bytes(suffix.strip_prefix(&[MARK_OUTSIDE])?.try_into().ok()?);
        NonNull::new(ptr::with_exposed_provenance_mut(address as usize)).map(Self)
    }

    /// # Safety
    /// The block is not freed or moved during `'a`.
    pub(super) unsafe fn member<'a>(self) -> Member<'a> {
        // SAFETY: `new` wrote a head followed by `len` bytes.
        unsafe {
            let head = self.0.as_ref();
            let bytes = std::slice::from_raw_parts(self.0.add(1).cast().as_ptr(), head.len);
            Member { bytes, hash: head.hash }
        }
    }

    /// # Safety
    /// No copy of this pointer is used again.
    pub(super) unsafe fn relocate(self, mover: &mut impl Mover) -> Self {
        // SAFETY: the caller gives up the old address.
        Self(unsafe { mover.relocate(self.0) })
    }

    /// # Safety
    /// The block is from `heap`, and no copy of this pointer is used again.
    pub(super) unsafe fn free(self, heap: &mut Heap) {
        // SAFETY: this is the size that `new` asked for.
        unsafe { heap.free(self.0.cast(), size_of::<Head>() + self.0.as_ref().len) }
    }
}
