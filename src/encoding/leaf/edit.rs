//! Changing a leaf: in place where the format and the room allow it, else by replacing the allocation.

use super::outside::MARK_INSIDE;
use super::{Item, Leaf, Plan};
use crate::alloc::{Heap, Mover};
use crate::bytes;
use crate::error::Result;
use crate::hash::Member;
use crate::score::ScoreKey;
use std::ops::Range;

/// A leaf is reallocated when it has room for more entries than this.
const LOOSE_ENTRIES: usize = 14;
/// However long its members, a leaf may hold this many.
const MIN_FULL: usize = 8;

/// How a leaf may grow when it has no room for an entry.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Growth {
    /// Entries to leave room for.
    pub spare: usize,
    pub max_entries: usize,
    pub max_payload: usize,
}

impl Growth {
    pub const fn unlimited(spare: usize) -> Self {
        Self { spare, max_entries: usize::MAX, max_payload: usize::MAX }
    }

    /// The spare entries for a leaf of this size, or `None` if it is over the limits.
    fn spare_for(self, len: usize, payload: usize) -> Option<usize> {
        let by_bytes = (self.max_payload / payload.div_ceil(len)).max(MIN_FULL);
        Some(self.max_entries.min(by_bytes).checked_sub(len)?.min(self.spare))
    }
}

#[derive(PartialEq, Eq)]
pub(in crate::encoding) enum Placed {
    Yes,
    /// The leaf is at the limit of its growth, and is unchanged.
    Full,
}

/// An item in a leaf's format.
#[derive(Clone, Copy)]
struct Cell<'a> {
    tag: u8,
    offset: u64,
    /// Whether [`MARK_INSIDE`] goes before `bytes`.
    needs_mark: bool,
    bytes: &'a [u8],
}

impl Cell<'_> {
    fn suffix_len(self) -> usize {
        usize::from(self.needs_mark) + self.bytes.len()
    }
}

impl Leaf {
    /// Inserts `item` at `index`. Unless this gives `Placed::Yes`, the leaf is unchanged.
    #[inline(always)]
    pub fn insert(&mut self, heap: &mut Heap, index: usize, item: &Item, growth: Growth) -> Result<Placed> {
        let cell = self.cell(item);
        match cell {
            Some(cell) if self.has_room(cell) => {
                self.write(index, cell);
                Ok(Placed::Yes)
            }
            _ => self.grow_and_insert(heap, index, item, cell, growth),
        }
    }

    #[inline(never)]
    fn grow_and_insert(
        &mut self,
        heap: &mut Heap,
        index: usize,
        item: &Item,
        cell: Option<Cell>,
        growth: Growth,
    ) -> Result<Placed> {
        let len = self.len() + 1;
        if let Some(cell) = cell {
            let payload = self.payload() + self.header().format().column_bytes() + cell.suffix_len();
            let Some(spare) = growth.spare_for(len, payload) else { return Ok(Placed::Full) };
            self.resize(heap, len, self.header().suffix_bytes as usize + cell.suffix_len(), spare)?;
            self.write(index, cell);
        } else {
            let run = self.run();
            let runs = [run.slice(0..index), item.run(), run.slice(index..run.len)];
            let plan = Plan::new(&runs);
            let Some(spare) = growth.spare_for(len, plan.payload()) else { return Ok(Placed::Full) };
            let leaf = plan.encode(heap, spare)?;
            std::mem::replace(self, leaf).free_shell(heap);
        }
        Ok(Placed::Yes)
    }

    #[inline(always)]
    fn cell<'a>(&self, item: &'a Item) -> Option<Cell<'a>> {
        let run = self.run();
        let bytes = match &item.outside {
            Some(suffix) if run.format.marked => suffix,
            Some(_) => return None,
            None => bytes::strip_prefix(item.member.bytes, run.prefix)?,
        };
        let needs_mark = run.format.marked && item.outside.is_none();
        let cell = Cell { tag: item.tag, offset: run.format.window.offset(item.key)?, needs_mark, bytes };
        run.format.suffix_len.is_none_or(|len| usize::from(len) == cell.suffix_len()).then_some(cell)
    }

    #[inline]
    fn has_room(&self, cell: Cell) -> bool {
        let header = self.header();
        let end = header.layout().suffixes + header.suffix_bytes as usize + cell.suffix_len();
        header.len < header.capacity && end <= self.body().len()
    }

    #[inline(always)]
    fn write(&mut self, index: usize, cell: Cell) {
        let (start, len) = (self.run().suffix_start(index), self.len());
        let (header, layout, body) = self.parts_mut();
        let (format, start) = (header.format(), layout.suffixes + start);
        if index < len {
            let width = usize::from(format.window.width);
            body.copy_within(index..len, index + 1);
            if format.suffix_len.is_none() {
                body[layout.lens..].copy_within(index..len, index + 1);
            }
            body[layout.scores..].copy_within(index * width..len * width, (index + 1) * width);
            body.copy_within(
                start..layout.suffixes + header.suffix_bytes as usize,
                start + cell.suffix_len(),
            );
        }
        body[index] = cell.tag;
        if format.suffix_len.is_none() {
            body[layout.lens + index] = cell.suffix_len() as u8;
        }
        format.window.write(&mut body[layout.scores..], index, cell.offset);
        if cell.needs_mark {
            body[start] = MARK_INSIDE;
        }
        bytes::copy(&mut body[start + usize::from(cell.needs_mark)..], cell.bytes);
        header.len += 1;
        header.suffix_bytes += cell.suffix_len() as u32;
    }

    /// Moves to an allocation for `len` entries with `suffix_bytes` and `spare` more, in the same format.
    fn resize(&mut self, heap: &mut Heap, len: usize, suffix_bytes: usize, spare: usize) -> Result<()> {
        let run = self.run();
        let room = suffix_bytes + spare * suffix_bytes.div_ceil(len);
        let mut leaf = Self::allocate(heap, run.format, run.prefix.len(), len + spare, room)?;
        let (header, layout, body) = leaf.parts_mut();
        let mut put = |at: usize, bytes: &[u8]| body[at..][..bytes.len()].copy_from_slice(bytes);
        put(0, &run.tags[..run.len]);
        if run.format.suffix_len.is_none() {
            put(layout.lens, &run.lens[..run.len]);
        }
        put(layout.scores, &run.scores[..run.len * usize::from(run.format.window.width)]);
        put(layout.prefix, run.prefix);
        put(layout.suffixes, run.suffixes);
        header.len = run.len as u16;
        header.suffix_bytes = run.suffixes.len() as u32;
        std::mem::replace(self, leaf).free_shell(heap);
        Ok(())
    }

    /// Removes entries in place, and frees those that are stored outside.
    #[inline]
    pub fn remove(&mut self, heap: &mut Heap, range: Range<usize>) {
        if self.is_marked() {
            let run = self.run().slice(range.clone());
            for outside in run.all_suffixes().filter_map(|suffix| run.outside(suffix)) {
                // SAFETY: the leaf owns the block, and its only pointer to it is cut out below.
                unsafe { outside.free(heap) }
            }
        }
        self.cut(range);
    }

    /// Takes out the entry of `member` at `index`, to be inserted again with another key. If that fails,
    /// [`Self::put_back`] undoes this.
    #[inline]
    pub fn take<'a>(&mut self, index: usize, member: Member<'a>, key: ScoreKey) -> Item<'a> {
        let run = self.run();
        let outside = if run.format.marked { run.outside(run.suffix(index)) } else { None };
        self.cut(index..index + 1);
        Item::new(key, member, outside)
    }

    /// Needs no memory, as the entry's room and format are still there.
    pub fn put_back(&mut self, index: usize, mut item: Item, key: ScoreKey) {
        item.key = key;
        self.write(index, self.cell(&item).expect("the entry came from this leaf"));
    }

    /// Drops entries without a thought for their long members.
    #[inline]
    fn cut(&mut self, range: Range<usize>) {
        let run = self.run();
        let (start, end, len) = (run.suffix_start(range.start), run.suffix_start(range.end), run.len);
        let (header, layout, body) = self.parts_mut();
        if range.end < len {
            let width = usize::from(header.width);
            body.copy_within(range.end..len, range.start);
            if header.format().suffix_len.is_none() {
                body[layout.lens..].copy_within(range.end..len, range.start);
            }
            body[layout.scores..].copy_within(range.end * width..len * width, range.start * width);
            body[layout.suffixes..].copy_within(end..header.suffix_bytes as usize, start);
        }
        header.len -= range.len() as u16;
        header.suffix_bytes -= (end - start) as u32;
    }

    /// Whether removals have left so much room that the leaf is worth reallocating.
    #[inline]
    pub fn is_loose(&self) -> bool {
        let (header, payload) = (self.header(), self.payload());
        let prefix_len = header.layout().suffixes - header.layout().prefix;
        // The rounding in `allocate` is not room that could be given back.
        let room = (self.body().len() - prefix_len - payload).saturating_sub(16);
        room * self.len() > (LOOSE_ENTRIES + 1) * payload
    }

    pub fn relocate(&mut self, mover: &mut impl Mover) {
        // SAFETY: the leaf is one block, and this is the only pointer to it.
        self.0 = unsafe { mover.relocate(self.0) };
        for index in 0..if self.is_marked() { self.len() } else { 0 } {
            let run = self.run();
            if let Some(outside) = run.outside(run.suffix(index)) {
                // SAFETY: the leaf owns the block, and its only pointer to it is replaced below.
                let (suffix, start) =
                    (unsafe { outside.relocate(mover) }.to_suffix(), run.suffix_start(index));
                let (_, layout, body) = self.parts_mut();
                body[layout.suffixes + start..][..suffix.len()].copy_from_slice(&suffix);
            }
        }
    }

    /// Gives back unused room. Without memory for the smaller copy, the leaf stays as it is.
    pub fn tighten(&mut self, heap: &mut Heap) {
        let _ = self.resize(heap, self.len(), self.header().suffix_bytes as usize, 1);
    }
}
