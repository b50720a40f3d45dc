//! An allocator that counts, fails on demand, checks the sizes that it is given back, and aligns to exactly 8.

use std::alloc::{Layout, alloc, dealloc};
use std::ffi::c_void;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use zset_core::Allocator;

#[derive(Default)]
pub struct Ledger {
    pub live: AtomicUsize,
    pub peak: AtomicUsize,
    pub calls: AtomicUsize,
    /// The calls that get no memory, counted from 0.
    pub failing: std::ops::Range<usize>,
}

fn layout(size: usize) -> Layout {
    Layout::from_size_align(size + 8, 16).unwrap()
}

unsafe extern "C" fn allocate(context: *mut c_void, size: usize) -> *mut c_void {
    // SAFETY: the context is a ledger, and the block has room for the size and what was asked for.
    unsafe {
        let ledger = &*context.cast::<Ledger>();
        if ledger.failing.contains(&ledger.calls.fetch_add(1, Relaxed)) {
            return std::ptr::null_mut();
        }
        ledger.peak.fetch_max(ledger.live.fetch_add(size, Relaxed) + size, Relaxed);
        let block = alloc(layout(size)).cast::<usize>();
        block.write(size);
        block.add(1).cast()
    }
}

unsafe extern "C" fn free(context: *mut c_void, block: *mut c_void, size: usize) {
    // SAFETY: the block is from `allocate`, with its size before it.
    unsafe {
        let block = block.cast::<usize>().sub(1);
        assert_eq!(block.read(), size);
        (*context.cast::<Ledger>()).live.fetch_sub(size, Relaxed);
        dealloc(block.cast(), layout(size));
    }
}

impl Ledger {
    /// Whatever uses the allocator must be dropped before the ledger.
    pub fn allocator(&self) -> Allocator {
        // SAFETY: the functions are a real allocator, and the tests keep the ledger alive.
        unsafe { Allocator::from_raw(allocate, free, std::ptr::from_ref(self).cast_mut().cast()) }
    }

    /// Copies a block to a new address, and spoils and frees the old one. Gives its size too.
    ///
    /// # Safety
    /// The block is from this ledger, and is not used again.
    pub unsafe fn move_block(&self, block: NonNull<u8>) -> (NonNull<u8>, usize) {
        let context = std::ptr::from_ref(self).cast_mut().cast();
        // SAFETY: a block has its size before it, and the new one has the same size.
        unsafe {
            let size = block.cast::<usize>().sub(1).read();
            let moved = NonNull::new(allocate(context, size)).unwrap().cast();
            block.copy_to_nonoverlapping(moved, size);
            block.write_bytes(0xdb, size);
            free(context, block.as_ptr().cast(), size);
            (moved, size)
        }
    }

    pub fn live(&self) -> usize {
        self.live.load(Relaxed)
    }
}
