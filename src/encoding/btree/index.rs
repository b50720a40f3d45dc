//! The member index, and how it changes size a little with each write.
//!
//! An entry has too few hash bits to be moved to another table, so a new table is filled from the leaves:
//!
//! 1. *Preparing*: the new table is allocated, a chunk per write.
//! 2. *Moving*: it is now the current table. Each write hashes a leaf into it, and any leaf that the write
//!    changes is moved first. So the old table is only read, and only for leaves of the old epoch.
//! 3. *Retiring*: the old table is freed, a chunk per write.
//!
//! A read never does any of this work.

use super::table::Table;
use super::{LeafId, Tree};
use crate::alloc::Heap;
use crate::encoding::leaf::Run;
use crate::error::{Error, Result};
use crate::hash::Hash;
use std::mem::replace;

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
}

impl Index {
    pub fn none(heap: &Heap) -> Self {
        Self { table: Table::none(heap), resize: Resize::Idle, epoch: false }
    }

    /// The table that still serves the leaves of the old epoch.
    #[inline]
    pub fn old(&self) -> Option<&Table> {
        if let Resize::Moving { old, .. } = &self.resize { Some(old) } else { None }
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

    pub fn free(&mut self, heap: &mut Heap) {
        while self.table.free_chunk(heap) {}
        if let Resize::Preparing(other) | Resize::Moving { old: other, .. } | Resize::Retiring(other) =
            &mut self.resize
        {
            while other.free_chunk(heap) {}
        }
    }
}

/// Calls `apply` for the hash of each member of `run`, some while after it prefetched that hash's bucket.
#[inline]
pub(super) fn for_each_hash(table: &mut Table, run: Run, mut apply: impl FnMut(&mut Table, Hash)) {
    const AHEAD: usize = 16;
    let mut waiting = [Hash::default(); AHEAD];
    run.hashed(
        #[inline(always)]
        |index, member| {
            table.prefetch(member.hash);
            let due = replace(&mut waiting[index % AHEAD], member.hash);
            if index >= AHEAD {
                apply(table, due);
            }
        },
    );
    for index in run.len().saturating_sub(AHEAD)..run.len() {
        apply(table, waiting[index % AHEAD]);
    }
}

impl Tree {
    fn plan_table(&self, load: usize) -> Result<Table> {
        Table::plan(&self.heap, (self.len + 2) * 100 / load, self.leaves.end() as usize * 4 + 16)
    }

    /// Gives a tree that is being built its first, empty table.
    pub(super) fn allocate_index(&mut self) -> Result<()> {
        self.index.table = self.plan_table(BULK_LOAD)?;
        while !self.index.table.is_complete() {
            self.index.table.allocate_chunk(&mut self.heap)?;
        }
        Ok(())
    }

    #[inline]
    fn is_full(&self, table: &Table) -> bool {
        (self.len + 1) * 100 > table.slots() * FULL_LOAD || self.leaves.end() as usize >= table.ids()
    }

    #[inline]
    fn wants_resize(&self) -> bool {
        let (table, load) = (&self.index.table, self.len * 100);
        load > table.slots() * MAX_LOAD
            || load + 2000 < table.slots() * MIN_LOAD
            || (self.leaves.end() as usize > table.ids() / 2 && table.ids() < Table::MAX_IDS)
    }

    /// Makes sure that the index can take one more member and one more leaf.
    #[inline]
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
    #[inline]
    pub(super) fn maintain(&mut self) {
        if !matches!(self.index.resize, Resize::Idle) || self.wants_resize() {
            let _ = self.advance_resize();
        }
    }

    #[inline(never)]
    fn advance_resize(&mut self) -> Result<()> {
        match &mut self.index.resize {
            Resize::Idle => self.index.resize = Resize::Preparing(self.plan_table(NEW_LOAD)?),
            Resize::Preparing(new) if !new.is_complete() => new.allocate_chunk(&mut self.heap)?,
            Resize::Preparing(_) => self.start_moving(),
            Resize::Moving { .. } => self.move_leaves(),
            Resize::Retiring(old) => {
                if !old.free_chunk(&mut self.heap) {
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
            } else if self.leaves.get(id).is_some_and(|slot| slot.epoch != self.index.epoch) {
                work += self.move_leaf(id);
            }
            work += 1;
        }
    }

    /// Puts a leaf in the current table, as must be done before it changes.
    #[inline]
    pub(super) fn make_current(&mut self, id: LeafId) {
        if self.index.old().is_some() && self.leaves[id].epoch != self.index.epoch {
            self.move_leaf(id);
        }
    }

    #[inline(never)]
    fn move_leaf(&mut self, id: LeafId) -> usize {
        let slot = &mut self.leaves[id];
        slot.prefetch();
        slot.epoch = self.index.epoch;
        for_each_hash(&mut self.index.table, slot.leaf.run(), |table, hash| table.insert(hash, id));
        slot.leaf.len()
    }
}
