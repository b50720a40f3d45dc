//! Fallible allocation through a set's own allocator.

use crate::error::{Error, Result};
use allocator_api2::alloc::{AllocError, Layout};
use std::ffi::c_void;
use std::ptr::{self, NonNull};

/// The only alignment asked of an allocator.
const ALIGN: usize = 8;

/// Where a set or a list gets its memory. The default is Rust's global allocator.
#[derive(Clone, Copy, Debug)]
pub struct Allocator {
    allocate: unsafe extern "C" fn(*mut c_void, usize) -> *mut c_void,
    free: unsafe extern "C" fn(*mut c_void, *mut c_void, usize),
    context: *mut c_void,
}

// SAFETY: `from_raw` makes its caller promise that the functions work on every thread that uses them.
unsafe impl Send for Allocator {}
// SAFETY: as for `Send`.
unsafe impl Sync for Allocator {}

impl Allocator {
    /// An allocator made of `allocate(context, size)` and `free(context, block, size)`.
    ///
    /// # Safety
    /// `allocate` must return null or `size` bytes, aligned to 8, that stay valid until they are passed to
    /// `free`. Both functions and `context` must outlive everything made with the allocator, and must work
    /// on every thread that uses such a thing, concurrently if it is shared.
    pub const unsafe fn from_raw(
        allocate: unsafe extern "C" fn(*mut c_void, usize) -> *mut c_void,
        free: unsafe extern "C" fn(*mut c_void, *mut c_void, usize),
        context: *mut c_void,
    ) -> Self {
        Self { allocate, free, context }
    }
}

impl Default for Allocator {
    fn default() -> Self {
        unsafe extern "C" fn allocate(_: *mut c_void, size: usize) -> *mut c_void {
            // SAFETY: `Alloc` never asks for zero bytes.
            Layout::from_size_align(size, ALIGN)
                .map_or(ptr::null_mut(), |l| unsafe { std::alloc::alloc(l).cast() })
        }
        unsafe extern "C" fn free(_: *mut c_void, block: *mut c_void, size: usize) {
            // SAFETY: `allocate` made the block with this same layout, which it had checked.
            unsafe { std::alloc::dealloc(block.cast(), Layout::from_size_align_unchecked(size, ALIGN)) }
        }
        Self { allocate, free, context: ptr::null_mut() }
    }
}

/// An [`Allocator`] for collections. A type of its own, to keep `allocator_api2` out of the public API.
#[derive(Clone, Copy, Debug, Default)]
pub struct Alloc(pub Allocator);

// SAFETY: blocks stay valid until freed and every copy is the same allocator, by `from_raw`'s contract.
// Alignments that it does not promise are refused.
unsafe impl allocator_api2::alloc::Allocator for Alloc {
    #[inline]
    fn allocate(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        if layout.align() > ALIGN {
            return Err(AllocError);
        }
        // SAFETY: `from_raw`'s contract makes the function callable with its context.
        let block = unsafe { (self.0.allocate)(self.0.context, layout.size().max(1)) };
        Ok(NonNull::slice_from_raw_parts(NonNull::new(block.cast()).ok_or(AllocError)?, layout.size()))
    }

    #[inline]
    unsafe fn deallocate(&self, block: NonNull<u8>, layout: Layout) {
        // SAFETY: the caller passes a block from `allocate` with its layout.
        unsafe { (self.0.free)(self.0.context, block.as_ptr().cast(), layout.size().max(1)) }
    }
}

/// A vector in a set's allocator.
pub type Vec<T> = allocator_api2::vec::Vec<T, Alloc>;
/// A box in a set's allocator.
pub type Box<T> = allocator_api2::boxed::Box<T, Alloc>;

impl Alloc {
    /// Moves a value into a block of its own.
    pub fn boxed<T>(self, value: T) -> Result<Box<T>> {
        Box::try_new_in(value, self).map_err(|_| Error::OutOfMemory)
    }

    /// An empty vector with room for exactly `capacity` values.
    pub fn vec<T>(self, capacity: usize) -> Result<Vec<T>> {
        let mut vec = Vec::new_in(self);
        vec.try_reserve_exact(capacity).map_err(|_| Error::OutOfMemory)?;
        Ok(vec)
    }

    /// A vector with the same values, and no room for more.
    pub fn copied<T: Copy>(self, values: &[T]) -> Result<Vec<T>> {
        let mut vec = self.vec(values.len())?;
        vec.spare_capacity_mut()[..values.len()].write_copy_of_slice(values);
        // SAFETY: that many values have just been written.
        unsafe { vec.set_len(values.len()) };
        Ok(vec)
    }

    /// A vector of `len` copies of `value`.
    pub fn filled<T: Clone>(self, value: T, len: usize) -> Result<Vec<T>> {
        let mut vec = self.vec(len)?;
        vec.resize(len, value);
        Ok(vec)
    }
}

/// Growth that reports lack of memory, where `push` and `extend` would abort.
pub trait TryGrow<T> {
    /// Makes room for so many more values.
    fn try_grow(&mut self, additional: usize) -> Result<()>;
    /// Appends a value.
    fn try_push(&mut self, value: T) -> Result<()>;
}

impl<T> TryGrow<T> for Vec<T> {
    #[inline(always)]
    fn try_grow(&mut self, additional: usize) -> Result<()> {
        #[cold]
        #[inline(never)]
        fn grow<T>(vec: &mut Vec<T>, additional: usize) -> Result<()> {
            vec.try_reserve(additional).map_err(|_| Error::OutOfMemory)
        }
        if self.capacity() - self.len() >= additional { Ok(()) } else { grow(self, additional) }
    }

    #[inline(always)]
    fn try_push(&mut self, value: T) -> Result<()> {
        self.try_grow(1)?;
        self.spare_capacity_mut()[0].write(value);
        // SAFETY: the next value has just been written.
        unsafe { self.set_len(self.len() + 1) };
        Ok(())
    }
}

/// Appending bytes, which reports lack of memory.
pub trait TryExtend {
    /// Appends all of the bytes or none.
    fn try_extend(&mut self, bytes: &[u8]) -> Result<()>;
    /// The same with a zero byte after them, which makes them a string to C.
    fn try_extend_terminated(&mut self, bytes: &[u8]) -> Result<()>;
}

impl TryExtend for Vec<u8> {
    /// (`allocator_api2`'s own `extend_from_slice` copies one byte at a time.)
    #[inline(always)]
    fn try_extend(&mut self, bytes: &[u8]) -> Result<()> {
        self.try_grow(bytes.len())?;
        crate::bytes::initialise(self.spare_capacity_mut(), bytes);
        // SAFETY: there was room for the bytes, which have just been written.
        unsafe { self.set_len(self.len() + bytes.len()) };
        Ok(())
    }

    #[inline(always)]
    fn try_extend_terminated(&mut self, bytes: &[u8]) -> Result<()> {
        let (start, len) = (self.len(), bytes.len());
        self.try_grow(len + 1)?;
        let room = &mut self.spare_capacity_mut()[..=len];
        room[len].write(0);
        crate::bytes::initialise(room, bytes);
        // SAFETY: the bytes and the zero have just been written.
        unsafe { self.set_len(start + len + 1) };
        Ok(())
    }
}

/// Raw blocks, with a count of their bytes.
///
/// Leaves, nodes and index chunks are too many to carry an allocator each, so they have no `Drop`. Their
/// owner hands them a `Heap` of its allocator, for allocation and release alike. The count is right for an owner
/// that always hands them the same one.
pub(crate) struct Heap {
    pub alloc: Alloc,
    used: usize,
}

impl AsMut<Heap> for Heap {
    fn as_mut(&mut self) -> &mut Heap {
        self
    }
}

impl Heap {
    pub fn new(alloc: Alloc) -> Self {
        Self { alloc, used: 0 }
    }

    pub fn used(&self) -> usize {
        self.used
    }

    /// Takes over the blocks of another heap of the same allocator.
    pub fn adopt(&mut self, other: &mut Self) {
        self.used += std::mem::take(&mut other.used);
    }

    /// Counts some bytes that were taken from the same allocator in another way, until [`count_out`](Self::count_out).
    pub fn count_in(&mut self, bytes: usize) {
        self.used = self.used.wrapping_add(bytes);
    }

    pub fn count_out(&mut self, bytes: usize) {
        self.used = self.used.wrapping_sub(bytes);
    }

    /// `size` uninitialised bytes, aligned to 8.
    #[inline]
    pub fn allocate(&mut self, size: usize) -> Result<NonNull<u8>> {
        let layout = Layout::from_size_align(size, ALIGN).map_err(|_| Error::OutOfMemory)?;
        let block = allocator_api2::alloc::Allocator::allocate(&self.alloc, layout);
        let block = block.map_err(|_| Error::OutOfMemory)?;
        self.used = self.used.wrapping_add(size);
        Ok(block.cast())
    }

    /// # Safety
    /// `block` came from `allocate(size)` on a heap of this allocator, and is not used again.
    #[inline]
    pub unsafe fn free(&mut self, block: NonNull<u8>, size: usize) {
        self.used = self.used.wrapping_sub(size);
        // SAFETY: `allocate` checked this layout when it made the block.
        unsafe {
            let layout = Layout::from_size_align_unchecked(size, ALIGN);
            allocator_api2::alloc::Allocator::deallocate(&self.alloc, block, layout);
        }
    }
}

/// A defragmenter, which may move blocks of the allocator that it belongs to.
pub trait Mover {
    /// Where the block's bytes are now.
    ///
    /// # Safety
    /// `block` is a live block of that allocator, and from now on only the result is used.
    unsafe fn relocate<T>(&mut self, block: NonNull<T>) -> NonNull<T>;

    /// Whether the defragmenter has used up its time.
    fn should_pause(&mut self) -> bool;

    /// Offers a box's block.
    fn relocate_box<T>(&mut self, boxed: &mut Box<T>) {
        const { assert!(size_of::<T>() > 0) };
        // SAFETY: a box is one block. It is taken apart and put together again, and nothing between can unwind.
        unsafe {
            let (block, alloc) = Box::into_non_null_with_allocator(ptr::read(boxed));
            ptr::write(boxed, Box::from_non_null_in(self.relocate(block), alloc));
        }
    }

    /// Offers a vector's block, if it has one.
    fn relocate_vec<T>(&mut self, vec: &mut Vec<T>) {
        if vec.capacity() * size_of::<T>() > 0 {
            // SAFETY: as in `relocate_box`, since a vector with room is one block too.
            unsafe {
                let (block, len, capacity, alloc) = ptr::read(vec).into_raw_parts_with_alloc();
                let block = self.relocate(NonNull::new_unchecked(block));
                ptr::write(vec, Vec::from_raw_parts_in(block.as_ptr(), len, capacity, alloc));
            }
        }
    }
}
