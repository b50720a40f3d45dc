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

/// The leaf that holds this pointer owns the block. Inner nodes keep long separators the same way.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Outside(NonNull<Head>);

// SAFETY: the block is never written after it is made, and only its one owner frees or moves it.
unsafe impl Send for Outside {}
// SAFETY: as for `Send`.
unsafe impl Sync for Outside {}

impl Outside {
    pub fn new(heap: &mut Heap, member: Member) -> Result<Self> {
        Self::of_parts(heap, [member.bytes, &[]], member.hash)
    }

    /// A block with both parts, back to back. A compressed leaf keeps a member's code here, beside the member's own hash.
    #[inline]
    pub(super) fn of_parts(heap: &mut Heap, [first, second]: [&[u8]; 2], hash: Hash) -> Result<Self> {
        let head = heap.allocate(Self::size(first) + second.len())?.cast::<Head>();
        // SAFETY: the new block is aligned for a head, and has room for it and for both parts.
        unsafe {
            head.write(Head { hash, len: first.len() + second.len() });
            let bytes = head.add(1).cast::<u8>().as_ptr();
            ptr::copy_nonoverlapping(first.as_ptr(), bytes, first.len());
            ptr::copy_nonoverlapping(second.as_ptr(), bytes.add(first.len()), second.len());
        }
        Ok(Self(head))
    }

    /// The bytes that the block of such a member takes.
    pub(super) fn size(member: &[u8]) -> usize {
        size_of::<Head>() + member.len()
    }

    /// The address, as a tail stores it.
    pub fn to_bytes(self) -> [u8; 8] {
        (self.0.as_ptr().expose_provenance() as u64).to_le_bytes()
    }

    /// # Safety
    /// `bytes` are what [`to_bytes`](Self::to_bytes) gave for a block.
    pub unsafe fn from_bytes(bytes: &[u8]) -> Self {
        let address = u64::from_le_bytes(bytes.try_into().expect("an address has 8 bytes"));
        Self(
            NonNull::new(ptr::with_exposed_provenance_mut(address as usize)).expect("a block has an address"),
        )
    }

    /// # Safety
    /// The block is not freed or moved during `'a`.
    pub unsafe fn member<'a>(self) -> Member<'a> {
        // SAFETY: `new` wrote a head followed by `len` bytes.
        unsafe {
            let head = self.0.as_ref();
            let bytes = std::slice::from_raw_parts(self.0.add(1).cast().as_ptr(), head.len);
            Member { bytes, hash: head.hash }
        }
    }

    /// # Safety
    /// No copy of this pointer is used again.
    pub unsafe fn relocate(self, mover: &mut impl Mover) -> Self {
        // SAFETY: the caller gives up the old address.
        Self(unsafe { mover.relocate(self.0) })
    }

    /// # Safety
    /// The block is from `heap`, and no copy of this pointer is used again.
    pub unsafe fn free(self, heap: &mut Heap) {
        // SAFETY: this is the size that `new` asked for.
        unsafe { heap.free(self.0.cast(), size_of::<Head>() + self.0.as_ref().len) }
    }
}
