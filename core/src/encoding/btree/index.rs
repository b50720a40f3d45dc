//! The member index, and how it changes size a little with each write.
//!
//! An entry has too few hash bits to be moved to another table, so a new table is filled from the leaves:
//!
//! 1. *Preparing*: the new table is allocated, a chunk per write.
//! 2. *Moving*: it is now the current table. Each write hashes a leaf into it, and any leaf that the write
//!    changes is moved first. So the old table is only read, and only for leaves of the old epoch.
//! 3. *Retiring*: the old table is freed, a chunk per write.
//!
//! A read never does any of this work. A bulk build, and a removal of much of the set, fill a new table in one go.

use super::table::Table;
use super::{LeafId, Place, Tree};
use crate::alloc::Heap;
use crate::encoding::MAX_MEMBERS;
use crate::encoding::leaf::{Hashes, Leaf, MAX_SLOTS, Slot};
use crate::error::{Error, Result};
use std::mem::replace;
use std::ops::Range;

/// Loads, in percent. A table is rebuilt at `NEW_LOAD` when it leaves `MIN_LOAD..=MAX_LOAD`.
const MIN_LOAD: usize = 40;
const NEW_LOAD: usize = 61;
const MAX_LOAD: usize = 91;
/// For a set that is built in one go, and may never grow.
const BULK_LOAD: usize = 82;
/// An add that would pass this load waits for the resize, or fails for lack of memory.
const FULL_LOAD: usize = 97;
/// A write moves leaves until it has done about this many members.
const MOVE_STEP: usize = 32;

pub(super) enum Resize {
    Idle,
    Preparing(Table),
    Moving { old: Table, next: u32 },
    Retiring(Table),
}

pub(super) struct Index {
    pub table: Table,
    pub resize: Resize,
    /// Flips when a move starts. A leaf with this value is in `table`.
    pub epoch: bool,
    /// Those of `table`, which spare each write some arithmetic. They are [`Limits::NONE`] during a resize, and until
    /// the first write to a new table.
    limits: Limits,
    /// Set during a removal after which `table` is filled from scratch. Until then it is empty, and is left alone.
    is_suspended: bool,
}

/// The sizes of a tree that a table suits.
#[derive(Clone, Copy)]
struct Limits {
    fewest_members: usize,
    most_members: usize,
    most_leaf_numbers: usize,
}

impl Limits {
    /// No tree is within these.
    const NONE: Self = Self { fewest_members: usize::MAX, most_members: 0, most_leaf_numbers: 0 };

    fn of(table: &Table) -> Self {
        Self {
            // A small table is not worth shrinking.
            fewest_members: (table.capacity() * MIN_LOAD).div_ceil(100).saturating_sub(20),
            most_members: (table.capacity() * MAX_LOAD / 100).min(MAX_MEMBERS),
            most_leaf_numbers: if table.ids() < Table::MAX_IDS { table.ids() / 4 * 3 } else { usize::MAX },
        }
    }
}

impl Index {
    pub fn none(heap: &Heap) -> Self {
        let (table, limits) = (Table::none(heap), Limits::NONE);
        Self { table, resize: Resize::Idle, epoch: false, limits, is_suspended: false }
    }

    /// The table that still serves the leaves of the old epoch.
    #[inline]
    pub fn old(&self) -> Option<&Table> {
        if let Resize::Moving { old, .. } = &self.resize { Some(old) } else { None }
    }

    /// Makes an index that has no table yet a clone of `source`. A table that holds no member there is left out.
    pub fn fill_from(&mut self, source: &Self, heap: &mut Heap) -> Result<()> {
        (self.table, self.epoch) = (source.table.try_clone(heap)?, source.epoch);
        if let Resize::Moving { old, next } = &source.resize {
            self.resize = Resize::Moving { old: old.try_clone(heap)?, next: *next };
        }
        Ok(())
    }

    pub fn directory_bytes(&self) -> usize {
        self.table.directory_bytes()
            + match &self.resize {
                Resize::Idle => 0,
                Resize::Preparing(other) | Resize::Moving { old: other, .. } | Resize::Retiring(other) => {
                    other.directory_bytes()
                }
            }
    }

    /// # Safety
    /// The chunks of the tables are from `heap`.
    pub unsafe fn free(&mut self, heap: &mut Heap) {
        // SAFETY: the caller vouches for the heap.
        while unsafe { self.table.free_chunk(heap) } {}
        if let Resize::Preparing(other) | Resize::Moving { old: other, .. } | Resize::Retiring(other) =
            &mut self.resize
        {
            // SAFETY: as above.
            while unsafe { other.free_chunk(heap) } {}
        }
        (self.resize, self.limits) = (Resize::Idle, Limits::NONE);
    }
}

/// Hashes the members in `slots`, and asks for all their buckets before any is used, so that the misses overlap.
#[inline(never)]
fn hash_and_prefetch<const N: usize>(table: &Table, leaf: &Leaf<N>, slots: &[Slot], hashes: &mut Hashes) {
    leaf.hash_all(
        slots,
        hashes,
        #[inline(always)]
        |hash| table.prefetch(hash),
    );
}

/// Keeping up with changes to leaves of the current epoch. Their lists are kept out of the callers' stack frames.
impl Index {
    /// Call before the entries in `slots` leave the leaf.
    #[inline(never)]
    pub fn remove<const N: usize>(&mut self, id: LeafId, leaf: &Leaf<N>, slots: &[Slot]) {
        if !self.is_suspended {
            let mut hashes = Hashes::new();
            hash_and_prefetch(&self.table, leaf, slots, &mut hashes);
            slots.iter().for_each(|&slot| self.table.remove(hashes[slot], Place { leaf: id, slot }));
        }
    }

    /// Notes that the entries at `ranks` of the leaf `old` are now in the leaf `new`, from `first_rank` on.
    #[inline(never)]
    pub fn follow<const N: usize>(
        &mut self,
        (old_id, old): (LeafId, &Leaf<N>),
        ranks: Range<usize>,
        (new_id, new): (LeafId, &Leaf<N>),
        first_rank: usize,
    ) {
        if self.is_suspended {
            return;
        }
        let (mut from, mut to) = (&old.used_slots()[ranks], &new.used_slots()[first_rank..]);
        let (mut changed_from, mut changed_to) = ([Slot(0); MAX_SLOTS], [Slot(0); MAX_SLOTS]);
        if old_id == new_id {
            // Which entries have another slot is random, so each is listed without a branch, and then counted or not.
            let mut count = 0;
            for (&old_slot, &new_slot) in from.iter().zip(to) {
                (changed_from[count % MAX_SLOTS], changed_to[count % MAX_SLOTS]) = (old_slot, new_slot);
                count += usize::from(old_slot != new_slot);
            }
            (from, to) = (&changed_from[..count], &changed_to[..count]);
        }
        let mut hashes = Hashes::new();
        hash_and_prefetch(&self.table, old, from, &mut hashes);
        for (&old_slot, &new_slot) in from.iter().zip(to) {
            let (former, place) =
                (Place { leaf: old_id, slot: old_slot }, Place { leaf: new_id, slot: new_slot });
            self.table.retarget(hashes[old_slot], former, place);
        }
    }
}

impl<const N: usize> Tree<N> {
    fn plan_table(&self, len: usize, load: usize) -> Result<Table> {
        Table::plan(&self.heap, (len + 2) * 100 / load, self.leaves.end() as usize * 2 + 16)
    }

    /// Gives a tree that has just been built its index. Fails if a member is there twice.
    #[inline(never)]
    pub(super) fn build_index(&mut self) -> Result<()> {
        self.index.table = self.plan_table(self.len, BULK_LOAD)?.complete(&mut self.heap)?;
        for id in self.leaves.ids() {
            let (leaf, mut hashes) = (&self.leaves[id].leaf, Hashes::new());
            if let Some(next) = self.leaves.get(LeafId::new(id.0 + 1)) {
                next.leaf.prefetch();
            }
            hash_and_prefetch(&self.index.table, leaf, leaf.used_slots(), &mut hashes);
            for &slot in leaf.used_slots() {
                let hash = hashes[slot];
                let is_same = |other: Place| {
                    leaf.members()
                        .with(slot, |member| self.leaves[other.leaf].leaf.members().holds(other.slot, member))
                };
                if self.index.table.find(hash, is_same).is_some() {
                    return Err(Error::Corrupt);
                }
                self.index.table.insert(hash, Place { leaf: id, slot });
            }
        }
        Ok(())
    }

    /// Lets `remove` take `count` entries out of the leaves, and keeps the index in step in the cheaper way.
    pub(super) fn remove_many(&mut self, count: usize, remove: impl FnOnce(&mut Self)) {
        let is_much = count > MAX_SLOTS && count * 5 >= self.len * 2;
        if is_much
            && let Ok(table) = self.plan_table(self.len - count, BULK_LOAD)
            && let Ok(table) = table.complete(&mut self.heap)
        {
            // SAFETY: the index is from the tree's heap.
            unsafe { self.index.free(&mut self.heap) };
            (self.index.table, self.index.is_suspended) = (table, true);
            remove(self);
            self.index.is_suspended = false;
            for id in (0..self.leaves.end()).map(LeafId::new) {
                if let Some(next) = self.leaves.get(LeafId::new(id.0 + 1)) {
                    next.leaf.prefetch();
                }
                if self.leaves.get(id).is_some() {
                    self.move_leaf(id);
                }
            }
        } else {
            remove(self);
            // A large removal also pays for the resize that it has made necessary.
            (0..=count / 8).for_each(|_| self.maintain());
        }
        self.maintain_compression_after_removing(count);
    }

    #[inline]
    fn is_full(&self, table: &Table) -> bool {
        (self.len + 1) * 100 > table.capacity() * FULL_LOAD || self.leaves.end() as usize >= table.ids()
    }

    #[inline(always)]
    fn suits_its_table(&self) -> bool {
        let limits = &self.index.limits;
        (limits.fewest_members..=limits.most_members).contains(&self.len)
            && self.leaves.end() as usize <= limits.most_leaf_numbers
            && !self.index.table.is_worn()
    }

    /// Whether every leaf is in the current table, and that can take one more member.
    #[inline(always)]
    pub(super) fn is_index_ready(&self) -> bool {
        self.len < self.index.limits.most_members
    }

    /// Makes sure that the index can take one more member and one more leaf.
    #[inline(always)]
    pub(super) fn reserve_index(&mut self) -> Result<()> {
        while self.is_full(&self.index.table) {
            if self.leaves.end() as usize >= Table::MAX_IDS {
                return Err(Error::OutOfMemory);
            }
            self.advance_resize()?;
        }
        Ok(())
    }

    /// The housekeeping that follows each write. It is all optional, so lack of memory only puts it off.
    #[inline(always)]
    pub(super) fn maintain(&mut self) {
        if !self.suits_its_table() {
            self.review_index();
        }
    }

    #[cold]
    #[inline(never)]
    fn review_index(&mut self) {
        if matches!(self.index.resize, Resize::Idle) {
            self.index.limits = Limits::of(&self.index.table);
        }
        if !self.suits_its_table() {
            let _ = self.advance_resize();
        }
    }

    #[inline(never)]
    fn advance_resize(&mut self) -> Result<()> {
        self.index.limits = Limits::NONE;
        match &mut self.index.resize {
            Resize::Idle => self.index.resize = Resize::Preparing(self.plan_table(self.len, NEW_LOAD)?),
            Resize::Preparing(new) if !new.is_complete() => new.allocate_chunk(&mut self.heap)?,
            Resize::Preparing(_) => self.start_moving(),
            Resize::Moving { .. } => self.move_leaves(),
            Resize::Retiring(old) => {
                // SAFETY: the index is from the tree's heap.
                if !unsafe { old.free_chunk(&mut self.heap) } {
                    self.index.resize = Resize::Idle;
                }
            }
        }
        Ok(())
    }

    fn start_moving(&mut self) {
        let Resize::Preparing(new) = replace(&mut self.index.resize, Resize::Idle) else { return };
        // The set can outgrow a table that was slow to get its memory.
        self.index.resize = if self.is_full(&new) {
            Resize::Retiring(new)
        } else {
            self.index.epoch ^= true;
            Resize::Moving { old: replace(&mut self.index.table, new), next: 0 }
        };
    }

    fn move_leaves(&mut self) {
        let mut work = 0;
        while work < MOVE_STEP
            && let Resize::Moving { next, .. } = &mut self.index.resize
        {
            let id = LeafId::new(*next);
            *next += 1;
            if id.0 >= self.leaves.end() {
                if let Resize::Moving { old, .. } = replace(&mut self.index.resize, Resize::Idle) {
                    self.index.resize = Resize::Retiring(old);
                }
            } else if self.leaves.get(id).is_some_and(|node| node.epoch != self.index.epoch) {
                work += self.move_leaf(id);
            }
            work += 1;
        }
    }

    /// Puts a leaf in the current table, as must be done before it changes.
    #[inline(always)]
    pub(super) fn make_current(&mut self, id: LeafId) {
        if self.index.old().is_some() && self.leaves[id].epoch != self.index.epoch {
            self.move_leaf(id);
        }
    }

    #[inline(never)]
    fn move_leaf(&mut self, id: LeafId) -> usize {
        let (node, mut hashes) = (&mut self.leaves[id], Hashes::new());
        node.leaf.prefetch();
        node.epoch = self.index.epoch;
        let slots = node.leaf.used_slots();
        hash_and_prefetch(&self.index.table, &node.leaf, slots, &mut hashes);
        slots.iter().for_each(|&slot| self.index.table.insert(hashes[slot], Place { leaf: id, slot }));
        slots.len()
    }
}
