//! A skiplist node: one allocation with its links and the only copy of its member.
//!
//! ```text
//! | fields | link 0 | ... | link height - 1 | member |
//! ```

use crate::alloc::{Heap, Mover};
use crate::error::Result;
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use std::cell::Cell;
use std::ptr::{self, NonNull};

#[repr(C)]
pub(super) struct Fields<const N: usize> {
    pub key: Cell<ScoreKey<N>>,
    pub hash: Hash,
    pub back: Cell<Option<Node<N>>>,
    /// The next node in the same bucket of the index.
    pub chain: Cell<Option<Node<N>>>,
    len: u32,
    height: u32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Link<const N: usize> {
    pub next: Option<Node<N>>,
    /// How many ranks the link advances. Without a next node, how many entries follow.
    pub span: usize,
}

/// A pointer to a live node. The list keeps this true: a node is freed only after it has left the list and the
/// index, and no `Node` outlives the call that found it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Node<const N: usize>(NonNull<Fields<N>>);

fn size<const N: usize>(height: usize, len: usize) -> usize {
    size_of::<Fields<N>>() + height * size_of::<Link<N>>() + len
}

impl<const N: usize> Node<N> {
    pub fn new(heap: &mut Heap, member: Member, key: ScoreKey<N>, height: usize) -> Result<Self> {
        let len = member.bytes.len();
        let block = heap.allocate(size::<N>(height, len))?.cast::<Fields<N>>();
        let (key, back, chain) = (Cell::new(key), Cell::new(None), Cell::new(None));
        // SAFETY: the block is aligned to 8, and was sized for the fields, the links and the member.
        unsafe {
            block.write(Fields {
                key,
                hash: member.hash,
                back,
                chain,
                len: len as u32,
                height: height as u32,
            });
            let links = block.add(1).cast::<Link<N>>();
            (0..height).for_each(|level| links.add(level).write(Link::default()));
            ptr::copy_nonoverlapping(member.bytes.as_ptr(), links.add(height).cast().as_ptr(), len);
        }
        Ok(Self(block))
    }

    pub fn links(&self) -> &[Cell<Link<N>>] {
        // SAFETY: the node is live, and `new` wrote `height` links after its fields.
        unsafe { std::slice::from_raw_parts(self.0.add(1).cast().as_ptr(), self.height as usize) }
    }

    pub fn link(self, level: usize) -> Link<N> {
        self.links()[level].get()
    }

    pub fn member(&self) -> &[u8] {
        // SAFETY: the node is live, and `new` wrote `len` bytes after its links.
        unsafe {
            let bytes = self.0.add(1).cast::<Link<N>>().add(self.height as usize);
            std::slice::from_raw_parts(bytes.cast().as_ptr(), self.len as usize)
        }
    }

    pub fn precedes(self, key: ScoreKey<N>, member: &[u8]) -> bool {
        (self.key.get(), self.member()) < (key, member)
    }

    /// # Safety
    /// No other pointer to the node is used again.
    pub unsafe fn relocate(self, mover: &mut impl Mover) -> Self {
        // SAFETY: the caller gives up the old address.
        Self(unsafe { mover.relocate(self.0) })
    }

    /// # Safety
    /// The node is from `heap`, and no pointer to it is used again.
    pub unsafe fn free(self, heap: &mut Heap) {
        // SAFETY: this is the size that `new` asked for.
        unsafe { heap.free(self.0.cast(), size::<N>(self.height as usize, self.len as usize)) }
    }
}

impl<const N: usize> std::ops::Deref for Node<N> {
    type Target = Fields<N>;

    fn deref(&self) -> &Fields<N> {
        // SAFETY: the node is live, and its fields change only through their cells.
        unsafe { self.0.as_ref() }
    }
}
