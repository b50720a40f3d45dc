//! A dictionary that many leaves use. It goes when the last of them does.

use super::Dictionary;
use crate::alloc::{Heap, Mover};
use crate::error::Result;
use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Every leaf that uses the dictionary points to this small block, so it never moves. The dictionary's tables can.
struct Counted {
    shares: AtomicUsize,
    dictionary: Dictionary,
}

/// Keeps a dictionary alive. Like a leaf it has no `Drop`, and must be given to [`release`](Self::release).
///
/// It needs no alignment, as a leaf keeps it right after a head of any size.
#[repr(C, packed)]
#[must_use]
pub(in crate::encoding) struct Share(NonNull<Counted>);

// SAFETY: the count is atomic, and the dictionary changes only in `relocate`, which needs it to itself.
unsafe impl Send for Share {}
// SAFETY: as for `Send`.
unsafe impl Sync for Share {}

impl Share {
    /// The dictionary's tables count as a part of `heap` from now on.
    pub fn new(heap: &mut Heap, dictionary: Dictionary) -> Result<Self> {
        let block = heap.allocate(size_of::<Counted>())?.cast::<Counted>();
        heap.count_in(dictionary.heap_bytes());
        // SAFETY: the new block has the size and the alignment for this.
        unsafe { block.write(Counted { shares: AtomicUsize::new(1), dictionary }) };
        Ok(Self(block))
    }

    #[inline(always)]
    pub fn get(&self) -> Shared<'_> {
        Shared(self.0, PhantomData)
    }

    /// # Safety
    /// `heap` has the allocator of the one that `new` was given. All shares of a dictionary have one owner.
    pub unsafe fn release(self, heap: &mut Heap) {
        if self.get().counted().shares.fetch_sub(1, Relaxed) == 1 {
            heap.count_out(self.get().heap_bytes());
            // SAFETY: this was the last share, and `new` took this many bytes from such a heap.
            unsafe {
                self.0.drop_in_place();
                heap.free(self.0.cast(), size_of::<Counted>());
            }
        }
    }

    /// Offers the dictionary's tables to a defragmenter.
    ///
    /// # Safety
    /// The dictionary is not borrowed through any other share.
    pub unsafe fn relocate(&mut self, mover: &mut impl Mover) {
        // SAFETY: the caller's promise makes this the only reference.
        unsafe { &mut *self.0.as_ptr() }.dictionary.relocate(mover);
    }
}

/// A dictionary that is borrowed from one of its shares. Two are equal if they are the same dictionary.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::encoding) struct Shared<'a>(NonNull<Counted>, PhantomData<&'a Share>);

impl<'a> Shared<'a> {
    #[inline(always)]
    fn counted(self) -> &'a Counted {
        // SAFETY: a share keeps the block alive for `'a`.
        unsafe { self.0.as_ref() }
    }

    pub fn share(self) -> Share {
        self.counted().shares.fetch_add(1, Relaxed);
        Share(self.0)
    }

    pub fn share_count(self) -> usize {
        self.counted().shares.load(Relaxed)
    }
}

impl Deref for Shared<'_> {
    type Target = Dictionary;

    #[inline(always)]
    fn deref(&self) -> &Dictionary {
        &self.counted().dictionary
    }
}
