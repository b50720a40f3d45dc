//! Numbered slots. Storage comes in pages, so growth never copies more than one of them.

use crate::alloc::{Alloc, Mover, TryGrow, Vec};
use crate::error::Result;
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

const PAGE: usize = 256;
const NONE: u32 = u32::MAX;

/// The number of a slot. `Kind` only keeps the numbers of different slabs apart.
pub(super) struct Id<Kind>(pub u32, PhantomData<Kind>);

impl<Kind> Id<Kind> {
    pub const fn new(number: u32) -> Self {
        Self(number, PhantomData)
    }
}

impl<Kind> Clone for Id<Kind> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Kind> Copy for Id<Kind> {}

impl<Kind> PartialEq for Id<Kind> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

enum Slot<T> {
    Used(T),
    /// Doubly linked, so that the last slot can leave the list when the slab shrinks.
    Free {
        previous: u32,
        next: u32,
    },
}

pub(super) struct Slab<Kind, T> {
    pages: Vec<Vec<Slot<T>>>,
    first_free: u32,
    /// Slots, used or free.
    end: u32,
    used: u32,
    kind: PhantomData<Kind>,
}

impl<Kind, T> Slab<Kind, T> {
    pub fn new(alloc: Alloc) -> Self {
        Self { pages: Vec::new_in(alloc), first_free: NONE, end: 0, used: 0, kind: PhantomData }
    }

    /// One more than the highest number.
    pub fn end(&self) -> u32 {
        self.end
    }

    pub fn used(&self) -> usize {
        self.used as usize
    }

    pub fn heap_bytes(&self) -> usize {
        // Only the first page is ever short of its full size.
        let slots = self.pages.first().map_or(0, |first| first.capacity() + (self.pages.len() - 1) * PAGE);
        self.pages.capacity() * size_of::<Vec<Slot<T>>>() + slots * size_of::<Slot<T>>()
    }

    /// Makes sure that the next `insert` needs no memory.
    pub fn reserve(&mut self) -> Result<()> {
        let (page, alloc) = (self.end as usize / PAGE, *self.pages.allocator());
        if self.first_free != NONE {
            return Ok(());
        }
        if page == self.pages.len() {
            if page == 0 {
                self.pages = alloc.vec(1)?;
            }
            self.pages.try_push(alloc.vec(if page == 0 { 2 } else { PAGE })?)?;
        }
        self.pages[page].try_grow(1)
    }

    /// The number that the next `insert` gives.
    pub fn next_id(&self) -> Id<Kind> {
        Id::new(if self.first_free == NONE { self.end } else { self.first_free })
    }

    /// Call `reserve` first.
    pub fn insert(&mut self, value: T) -> Id<Kind> {
        let mut number = self.first_free;
        if number == NONE {
            number = self.end;
            self.pages[number as usize / PAGE].push(Slot::Used(value));
            self.end += 1;
        } else {
            self.unlink(number);
            *self.slot_mut(number) = Slot::Used(value);
        }
        self.used += 1;
        Id::new(number)
    }

    pub fn remove(&mut self, id: Id<Kind>) -> T {
        let next = std::mem::replace(&mut self.first_free, id.0);
        if next != NONE
            && let Slot::Free { previous, .. } = self.slot_mut(next)
        {
            *previous = id.0;
        }
        self.used -= 1;
        match std::mem::replace(self.slot_mut(id.0), Slot::Free { previous: NONE, next }) {
            Slot::Used(value) => value,
            Slot::Free { .. } => unreachable!("the slot is in use"),
        }
    }

    pub fn is_sparse(&self) -> bool {
        self.end > 2 * self.used + 8
    }

    /// Drops the last slot of a sparse slab. If it was in use, gives its value's old and new numbers.
    pub fn shorten(&mut self) -> Option<(Id<Kind>, Id<Kind>)> {
        let last = Id::new(self.end - 1);
        let value = self.get(last).is_some().then(|| self.remove(last));
        self.unlink(last.0);
        self.end -= 1;
        self.pages.truncate(self.end as usize / PAGE + 1);
        self.pages[self.end as usize / PAGE].pop();
        value.map(|value| (last, self.insert(value)))
    }

    fn unlink(&mut self, number: u32) {
        let Slot::Free { previous: before, next: after } = *self.slot_mut(number) else { return };
        if before == NONE {
            self.first_free = after;
        } else if let Slot::Free { next, .. } = self.slot_mut(before) {
            *next = after;
        }
        if after != NONE
            && let Slot::Free { previous, .. } = self.slot_mut(after)
        {
            *previous = before;
        }
    }

    #[inline]
    fn slot_mut(&mut self, number: u32) -> &mut Slot<T> {
        &mut self.pages[number as usize / PAGE][number as usize % PAGE]
    }

    #[inline]
    pub fn get(&self, id: Id<Kind>) -> Option<&T> {
        match self.pages.get(id.0 as usize / PAGE)?.get(id.0 as usize % PAGE)? {
            Slot::Used(value) => Some(value),
            Slot::Free { .. } => None,
        }
    }

    #[inline]
    pub fn prefetch(&self, id: Id<Kind>) {
        if let Some(page) = self.pages.get(id.0 as usize / PAGE) {
            crate::simd::prefetch(page.as_ptr().wrapping_add(id.0 as usize % PAGE));
        }
    }

    /// Lets `inside` relocate what slot `number` owns, and says whether there is such a slot. The slab's own
    /// blocks move with their first slots.
    pub fn relocate<M: Mover>(
        &mut self,
        number: usize,
        mover: &mut M,
        inside: impl Fn(&mut T, &mut M),
    ) -> bool {
        if number >= self.end as usize {
            return false;
        }
        if number == 0 {
            mover.relocate_vec(&mut self.pages);
        }
        if number.is_multiple_of(PAGE) {
            mover.relocate_vec(&mut self.pages[number / PAGE]);
        }
        if let Slot::Used(value) = self.slot_mut(number as u32) {
            inside(value, mover);
        }
        true
    }

    /// The numbers in use.
    pub fn ids(&self) -> impl Iterator<Item = Id<Kind>> {
        (0..self.end).map(Id::new).filter(|&id| self.get(id).is_some())
    }

    /// Empties the slab for good.
    pub fn drain(&mut self) -> impl Iterator<Item = T> {
        self.pages.drain(..).flatten().filter_map(|slot| match slot {
            Slot::Used(value) => Some(value),
            Slot::Free { .. } => None,
        })
    }
}

impl<Kind, T> Index<Id<Kind>> for Slab<Kind, T> {
    type Output = T;

    #[inline]
    fn index(&self, id: Id<Kind>) -> &T {
        self.get(id).expect("the slot is in use")
    }
}

impl<Kind, T> IndexMut<Id<Kind>> for Slab<Kind, T> {
    #[inline]
    fn index_mut(&mut self, id: Id<Kind>) -> &mut T {
        match self.slot_mut(id.0) {
            Slot::Used(value) => value,
            Slot::Free { .. } => unreachable!("the slot is in use"),
        }
    }
}
