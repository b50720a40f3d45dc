//! Numbered slots.
//!
//! The first of them are in one block, where finding a slot takes the fewest steps. Any more come in pages, so that
//! growth never has to copy more than that block.

use crate::alloc::{Alloc, Mover, TryGrow, Vec};
use crate::error::Result;
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

/// The slots in the first block, once it is complete. They are the leaves of over a million members.
const FIRST: usize = if cfg!(test) { 20 } else { 16384 };
const PAGE: usize = if cfg!(test) { 8 } else { 256 };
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
    first: Vec<Slot<T>>,
    pages: Vec<Vec<Slot<T>>>,
    first_free: u32,
    /// Slots, used or free.
    end: u32,
    used: u32,
    kind: PhantomData<Kind>,
}

/// The room that the first block gets when it has this many slots.
fn room_for(len: usize) -> usize {
    (len + len / 8 + 1).min(FIRST)
}

/// The page of a number that is past the first block, and its place there.
fn in_pages(number: usize) -> (usize, usize) {
    ((number - FIRST) / PAGE, (number - FIRST) % PAGE)
}

impl<Kind, T> Slab<Kind, T> {
    pub fn new(alloc: Alloc) -> Self {
        let (first, pages) = (Vec::new_in(alloc), Vec::new_in(alloc));
        Self { first, pages, first_free: NONE, end: 0, used: 0, kind: PhantomData }
    }

    /// One more than the highest number.
    pub fn end(&self) -> u32 {
        self.end
    }

    pub fn used(&self) -> usize {
        self.used as usize
    }

    pub fn heap_bytes(&self) -> usize {
        let slots = self.first.capacity() + self.pages.len() * PAGE;
        self.pages.capacity() * size_of::<Vec<Slot<T>>>() + slots * size_of::<Slot<T>>()
    }

    /// Makes sure that the next `insert` needs no memory.
    pub fn reserve(&mut self) -> Result<()> {
        let end = self.end as usize;
        if self.first_free != NONE || end < self.first.capacity() {
            Ok(())
        } else if end < FIRST {
            self.refit_first()
        } else if in_pages(end).0 == self.pages.len() {
            self.pages.try_push(self.first.allocator().vec(PAGE)?)
        } else {
            Ok(())
        }
    }

    /// Moves the first block's slots to a block that has a little room for more.
    fn refit_first(&mut self) -> Result<()> {
        let mut refitted = self.first.allocator().vec(room_for(self.first.len()))?;
        refitted.append(&mut self.first);
        self.first = refitted;
        Ok(())
    }

    /// The block that the slot with the number `end` is in, or would be.
    fn last_block(&mut self) -> &mut Vec<Slot<T>> {
        match self.end as usize {
            ..FIRST => &mut self.first,
            end => &mut self.pages[in_pages(end).0],
        }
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
            self.last_block().push(Slot::Used(value));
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
        self.last_block().pop();
        self.pages.truncate((self.end as usize).saturating_sub(FIRST).div_ceil(PAGE));
        if self.first.capacity() > room_for(self.first.len()) * 5 / 4 + 2 {
            // Without memory for a smaller block, the larger one stays.
            let _ = self.refit_first();
        }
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

    #[inline(always)]
    fn slot(&self, number: u32) -> Option<&Slot<T>> {
        self.first.get(number as usize).or_else(|| {
            std::hint::cold_path();
            let (page, place) = in_pages(Some(number as usize).filter(|&number| number >= FIRST)?);
            self.pages.get(page)?.get(place)
        })
    }

    #[inline(always)]
    fn slot_mut(&mut self, number: u32) -> &mut Slot<T> {
        if let Some(slot) = self.first.get_mut(number as usize) {
            return slot;
        }
        std::hint::cold_path();
        let (page, place) = in_pages(number as usize);
        &mut self.pages[page][place]
    }

    #[inline(always)]
    pub fn get(&self, id: Id<Kind>) -> Option<&T> {
        match self.slot(id.0)? {
            Slot::Used(value) => Some(value),
            Slot::Free { .. } => None,
        }
    }

    #[inline]
    pub fn prefetch(&self, id: Id<Kind>) {
        if let Some(slot) = self.slot(id.0) {
            crate::simd::prefetch(slot);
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
            mover.relocate_vec(&mut self.first);
            mover.relocate_vec(&mut self.pages);
        }
        if number >= FIRST
            && let (page, 0) = in_pages(number)
        {
            mover.relocate_vec(&mut self.pages[page]);
        }
        if let Slot::Used(value) = self.slot_mut(number as u32) {
            inside(value, mover);
        }
        true
    }

    /// Gives an empty slab the slots of `source`, with what `clone` makes of each value. After a failure it has some of
    /// those, and can only be drained.
    pub fn fill_from<'a>(
        &mut self,
        source: &'a Self,
        mut clone: impl FnMut(&'a T) -> Result<T>,
    ) -> Result<()> {
        self.first = self.first.allocator().vec(source.first.len())?;
        for slot in source.first.iter().chain(source.pages.iter().flatten()) {
            self.reserve()?;
            let slot = match slot {
                Slot::Used(value) => Slot::Used(clone(value)?),
                &Slot::Free { previous, next } => Slot::Free { previous, next },
            };
            self.last_block().push(slot);
            self.end += 1;
        }
        (self.first_free, self.used) = (source.first_free, source.used);
        Ok(())
    }

    /// The numbers in use.
    pub fn ids(&self) -> impl Iterator<Item = Id<Kind>> {
        (0..self.end).map(Id::new).filter(|&id| self.get(id).is_some())
    }

    /// Empties the slab for good.
    pub fn drain(&mut self) -> impl Iterator<Item = T> {
        self.first.drain(..).chain(self.pages.drain(..).flatten()).filter_map(|slot| match slot {
            Slot::Used(value) => Some(value),
            Slot::Free { .. } => None,
        })
    }
}

impl<Kind, T> Index<Id<Kind>> for Slab<Kind, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, id: Id<Kind>) -> &T {
        self.get(id).expect("the slot is in use")
    }
}

impl<Kind, T> IndexMut<Id<Kind>> for Slab<Kind, T> {
    #[inline(always)]
    fn index_mut(&mut self, id: Id<Kind>) -> &mut T {
        match self.slot_mut(id.0) {
            Slot::Used(value) => value,
            Slot::Free { .. } => unreachable!("the slot is in use"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::SmallRng};
    use std::collections::BTreeMap;
    use std::ptr::NonNull;

    /// Counts the blocks that it is offered, and leaves them where they are.
    struct Counter(usize);

    impl Mover for Counter {
        unsafe fn relocate<T>(&mut self, block: NonNull<T>) -> NonNull<T> {
            self.0 += 1;
            block
        }

        fn should_pause(&mut self) -> bool {
            false
        }
    }

    #[test]
    fn a_slab_agrees_with_a_map_as_it_grows_into_pages_and_shrinks_out_of_them() {
        let (mut rng, mut model) = (SmallRng::seed_from_u64(1), BTreeMap::new());
        let (mut slab, mut most_pages) = (Slab::<(), u64>::new(Alloc::default()), 0);
        for step in 0..4000 {
            if model.len() < 2 || rng.random_bool(if step % 1000 < 400 { 0.7 } else { 0.2 }) {
                slab.reserve().unwrap();
                assert!(model.insert(slab.insert(step).0, step).is_none());
            } else {
                let number = *model.keys().nth(rng.random_range(0..model.len())).unwrap();
                assert_eq!(Some(slab.remove(Id::new(number))), model.remove(&number));
            }
            while slab.is_sparse() {
                if let Some((old, new)) = slab.shorten() {
                    let value = model.remove(&old.0).unwrap();
                    model.insert(new.0, value);
                }
            }
            if step % 7 == 0 {
                let mut clone = Slab::new(Alloc::default());
                clone.fill_from(&slab, |&value| Ok(value)).unwrap();
                slab = clone;
            }
            assert!(
                slab.ids()
                    .map(|id| (id.0, slab[id]))
                    .eq(model.iter().map(|(&number, &value)| (number, value)))
            );
            assert!(slab.get(Id::new(slab.end())).is_none());

            let (mut counter, mut number) = (Counter(0), 0);
            while slab.relocate(number, &mut counter, |_, _| ()) {
                number += 1;
            }
            assert_eq!(counter.0, 1 + usize::from(slab.pages.capacity() > 0) + slab.pages.len());
            most_pages = most_pages.max(slab.pages.len());
        }
        assert!(most_pages > 5 && slab.pages.is_empty());
    }
}
