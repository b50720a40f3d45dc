//! Adding a member, changing its key, and splitting a full leaf.

use super::branches::Edge;
use super::read::Found;
use super::separator::Separator;
use super::{Hint, LeafId, LeafNode, Place, Tree};
use crate::alloc::Heap;
use crate::encoding::dictionary::CodeRoom;
use crate::encoding::leaf::{Arrangement, Blueprint, Entry, Growth, INSIDE_MAX, Leaf, Slot};
use crate::encoding::{MAX_MEMBERS, NEVER};
use crate::error::{Error, Result};
use crate::hash::Member;
use crate::score::ScoreKey;
use arrayvec::ArrayVec;

/// The room that a leaf at either end of the tree gets, as the next entries are likely to go there too.
const EDGE_SPARE: usize = 16;

/// In a large tree such a leaf doubles instead, unless the room that its tails will take is only a guess.
fn spare_at_edge<const N: usize>(leaf: &Leaf<N>, tree_len: usize) -> usize {
    if leaf.has_tails() { EDGE_SPARE } else { leaf.len().min(tree_len / 128).max(EDGE_SPARE) }
}

/// The room that any other leaf gets. More would cost memory, and less would cost copies, so small entries get more.
fn spare_for<const N: usize>(leaf: &Leaf<N>) -> usize {
    match leaf.payload() / leaf.len() {
        ..10 => 8,
        10..40 => 5,
        _ => 3,
    }
}

/// A new leaf, and the separator between it and its neighbour.
struct Sibling<const N: usize> {
    leaf: Leaf<N>,
    separator: Separator<N>,
}

impl<const N: usize> Sibling<N> {
    /// Takes a leaf that goes after `neighbour`, or before it at the first edge. On failure, its shell is freed.
    ///
    /// # Safety
    /// The leaf is from `heap`.
    unsafe fn new(heap: &mut Heap, leaf: Leaf<N>, neighbour: &Leaf<N>, edge: Edge) -> Result<Self> {
        let (left, right) = if edge == Edge::First { (&leaf, neighbour) } else { (neighbour, &leaf) };
        match Separator::between(heap, left, right) {
            Ok(separator) => Ok(Self { leaf, separator }),
            Err(error) => {
                // SAFETY: the caller vouches for the heap.
                unsafe { leaf.free_shell(heap) };
                Err(error)
            }
        }
    }
}

impl<const N: usize> Tree<N> {
    /// Finds a member that is likely to be moved or removed.
    #[inline(always)]
    pub(in crate::encoding) fn find_for_write(&self, member: Member) -> Option<Found<N>> {
        self.find(member, |node| node.leaf.prefetch_for_removal()).map(|(found, _)| found)
    }

    /// Gives a member a key. `old` is what `find_for_write` has just given for it.
    #[inline(always)]
    pub(in crate::encoding) fn write(
        &mut self,
        member: Member,
        old: Option<Found<N>>,
        key: ScoreKey<N>,
        hint: Option<&Hint<N>>,
    ) -> Result<()> {
        let target = match hint {
            Some(hint) if hint.key == key && hint.version == self.version && hint.node.height == 0 => {
                LeafId::new(hint.node.number)
            }
            _ => self.descend(key, member.bytes),
        };
        match old {
            None => self.add(member, key, target),
            Some(old) => self.update(member, old, key, target),
        }
    }

    #[inline(always)]
    fn add(&mut self, member: Member, key: ScoreKey<N>, target: LeafId) -> Result<()> {
        let place = match self.place_id(target, member.bytes, key) {
            Some(slot) => Place { leaf: target, slot },
            None => self.place_new(target, member, key)?,
        };
        self.index.table.insert(member.hash, place);
        self.compressor.note_added(member.bytes);
        self.maintain();
        self.maintain_compression();
        Ok(())
    }

    /// The member is in both leaves for a moment. Only the insert can fail, so there is never anything to undo.
    #[inline(always)]
    fn update(&mut self, member: Member, old: Found<N>, key: ScoreKey<N>, target: LeafId) -> Result<()> {
        if old.place.leaf != target
            && self.earliest == NEVER
            && let Some(slot) = self.place_id(target, member.bytes, key)
        {
            let new = Place { leaf: target, slot };
            match old.entry {
                Some(entry) => self.index.table.retarget_at_home(entry, member.hash, new),
                None => self.index.table.retarget(member.hash, old.place, new),
            }
            self.remove_from_leaf(old.place);
            return Ok(());
        }
        self.update_in_any_format(member, old.place, key, target)
    }

    #[inline(never)]
    fn update_in_any_format(
        &mut self,
        member: Member,
        old: Place,
        key: ScoreKey<N>,
        target: LeafId,
    ) -> Result<()> {
        if old.leaf == target {
            let leaf = &mut self.leaves[target].leaf;
            // SAFETY: the tree's leaves are from its heap.
            return unsafe { leaf.set_key(&mut self.heap, old.slot, member.bytes, key) };
        }
        self.reserve_index()?;
        self.make_current(target);
        self.make_current(old.leaf);

        let source = &self.leaves[old.leaf].leaf;
        let deadline = source.deadline(old.slot);
        if source.dictionary() == self.leaves[target].leaf.dictionary() {
            return self.move_as_stored(member, old, key, deadline, target);
        }
        let new = self.code_and_place(target, member, key, deadline)?;
        self.index.table.retarget(member.hash, old, new);
        self.remove_from_leaf(old);
        Ok(())
    }

    /// The rest of an update where the two leaves code their members alike. A code is not made again, and the block of a
    /// long member is handed over.
    fn move_as_stored(
        &mut self,
        member: Member,
        old: Place,
        key: ScoreKey<N>,
        deadline: u64,
        target: LeafId,
    ) -> Result<()> {
        let source = &self.leaves[old.leaf].leaf;
        let mut code = ArrayVec::<u8, INSIDE_MAX>::new();
        let outside = source.outside(old.slot);
        let stored = match (source.dictionary(), outside) {
            (None, _) => member.bytes,
            // SAFETY: the block stays where it is.
            (Some(_), Some(outside)) => unsafe { outside.member().bytes },
            (Some(_), None) => {
                code.try_extend_from_slice(source.members().code_in(old.slot))
                    .expect("it was inside the leaf");
                &code
            }
        };
        let mut entry = Entry::new(key, stored);
        entry.deadline = deadline;
        // SAFETY: a long member's block is from the tree's heap and stays where it is. The source gives it up below.
        let new = unsafe { self.place(target, member.bytes, &entry.with_outside(outside))? };
        self.index.table.retarget(member.hash, old, new);
        // SAFETY: the tree's leaves are from its heap.
        unsafe { self.leaves[old.leaf].leaf.hand_over(&mut self.heap, old.slot) };
        self.after_removal(old.leaf, 1);
        self.maintain();
        self.maintain_compression();
        Ok(())
    }

    /// The short way to [`place`](Self::place) a member without a deadline, if it is an ID that both the leaf and the
    /// index have room for.
    #[inline(never)]
    fn place_id(&mut self, id: LeafId, member: &[u8], key: ScoreKey<N>) -> Option<Slot> {
        if !self.is_index_ready() {
            return None;
        }
        let node = &mut self.leaves[id];
        let (slot, link) = (node.leaf.insert_id(key, member)?, node.link);
        self.add_count(link, 1);
        Some(slot)
    }

    /// Makes the entry of a new member, and places that.
    #[inline(never)]
    fn place_new(&mut self, id: LeafId, member: Member, key: ScoreKey<N>) -> Result<Place> {
        if self.len == MAX_MEMBERS {
            return Err(Error::TooManyMembers);
        }
        self.reserve_index()?;
        self.make_current(id);
        if self.leaves[id].leaf.dictionary().is_some() {
            return self.code_and_place(id, member, key, NEVER);
        }
        // SAFETY: `store` makes the entry from the tree's heap, and a `place` that fails leaves it in no leaf.
        unsafe { Entry::store(self, key, member, |tree, entry| tree.place(id, member.bytes, entry)) }
    }

    /// Makes the entry that leaf `id` needs for a member, which is its code if the leaf is compressed, and places that.
    /// It is out of line, as a code takes much of the stack.
    #[inline(never)]
    fn code_and_place(
        &mut self,
        id: LeafId,
        member: Member,
        key: ScoreKey<N>,
        deadline: u64,
    ) -> Result<Place> {
        let mut room = CodeRoom::new();
        let stored = match self.leaves[id].leaf.dictionary() {
            Some(dictionary) => dictionary.encode(member, &mut room),
            None => [member.bytes, &[]],
        };
        // SAFETY: `store_code` makes the entry from the tree's heap, and a `place` that fails leaves it in no leaf.
        unsafe {
            Entry::store_code(self, key, (stored, member.hash), |tree, &(mut entry)| {
                entry.deadline = deadline;
                tree.place(id, member.bytes, &entry)
            })
        }
    }

    /// Puts the entry of `member` in leaf `id` or in one split from it. Indexing it is left to the caller.
    ///
    /// # Safety
    /// A long member is from the tree's heap, and passes to the tree unless this fails.
    #[inline(always)]
    unsafe fn place(&mut self, id: LeafId, member: &[u8], entry: &Entry<N>) -> Result<Place> {
        // SAFETY: the caller vouches for the entry.
        unsafe { self.place_within(id, member, entry, true) }
    }

    /// Unless it `is_limited`, the leaf takes the entry even if that makes it larger than a leaf should be.
    ///
    /// # Safety
    /// As for [`place`](Self::place).
    #[inline(never)]
    unsafe fn place_within(
        &mut self,
        id: LeafId,
        member: &[u8],
        entry: &Entry<N>,
        is_limited: bool,
    ) -> Result<Place> {
        let leaf = &self.leaves[id].leaf;
        let mut buffer = [0; _];
        let insertion = leaf.plan_insertion_of(member, entry, &mut buffer);
        let rank = insertion.rank;
        let edge = if id == self.last && rank == leaf.len() {
            Edge::Last
        } else if id == self.first && rank == 0 {
            Edge::First
        } else {
            Edge::Middle
        };
        let tree_len = self.len;
        let spare = &|leaf: &Leaf<N>| {
            if edge == Edge::Middle { spare_for(leaf) } else { spare_at_edge(leaf, tree_len) }
        };
        let node = &mut self.leaves[id];
        // SAFETY: the leaf and the entry are from the tree's heap, and the plan is for this leaf.
        match unsafe { node.leaf.insert(&mut self.heap, insertion, Growth { spare, is_limited })? } {
            Some(slot) => {
                let link = node.link;
                self.add_count(link, 1);
                self.review_deadlines(id);
                Ok(Place { leaf: id, slot })
            }
            None if edge == Edge::Middle => {
                self.split(id)?;
                // The index is sure to have room for only one more leaf, so the half is not split again.
                // SAFETY: the caller vouches for the entry.
                unsafe { self.place_within(self.descend(entry.key, member), member, entry, false) }
            }
            None => {
                // SAFETY: the caller vouches for the entry.
                let leaf = unsafe { self.extend_at(edge, id, &[*entry], EDGE_SPARE)? };
                Ok(Place { leaf, slot: self.leaves[leaf].leaf.slot_at(0) })
            }
        }
    }

    /// Makes a leaf of `entries` beyond `id`, which is at that edge of the tree, and stays as it is.
    ///
    /// # Safety
    /// A long member is from the tree's heap, and passes to the tree unless this fails.
    #[inline(never)]
    pub(super) unsafe fn extend_at(
        &mut self,
        edge: Edge,
        id: LeafId,
        entries: &[Entry<N>],
        spare: usize,
    ) -> Result<LeafId> {
        self.make_room_beside(id.into(), edge)?;
        self.leaves.reserve()?;
        let neighbour = &self.leaves[id].leaf;
        let capacity = entries.len() + spare;
        let blueprint = Blueprint { arrangement: Arrangement::Slotted, capacity, model: Some(neighbour) };
        let leaf = Leaf::encode(&mut self.heap, entries, blueprint)?;
        // SAFETY: the leaf has just been made from this heap.
        let sibling = unsafe { Sibling::new(&mut self.heap, leaf, neighbour, edge)? };
        Ok(self.link_beside(id, sibling, edge))
    }

    /// Shares the entries of leaf `id` between it and a new leaf to its right. Each has room for a few more.
    #[inline(never)]
    fn split(&mut self, id: LeafId) -> Result<()> {
        self.make_room_beside(id.into(), Edge::Middle)?;
        self.leaves.reserve()?;
        let (new_id, old) = (self.leaves.next_id(), &self.leaves[id].leaf);
        let [left, right] = old.halves(&mut self.heap, 1 + spare_for(old))?;
        // SAFETY: both leaves have just been made from this heap.
        let right = match unsafe { Sibling::new(&mut self.heap, right, &left, Edge::Middle) } {
            Ok(right) => right,
            Err(error) => {
                // SAFETY: as above.
                unsafe { left.free_shell(&mut self.heap) };
                return Err(error);
            }
        };
        self.index.follow((id, old), 0..left.len(), (id, &left), 0);
        self.index.follow((id, old), left.len()..old.len(), (new_id, &right.leaf), 0);

        // SAFETY: both leaves are from the tree's heap.
        unsafe { self.leaves[id].leaf.replace_with(&mut self.heap, left) };
        self.link_beside(id, right, Edge::Middle);
        Ok(())
    }

    /// Links a leaf into the tree after `id`, or before it at the first edge. The parent and the leaf table must have room.
    fn link_beside(&mut self, id: LeafId, sibling: Sibling<N>, edge: Edge) -> LeafId {
        let new = self.leaves.insert(LeafNode::new(sibling.leaf, self.index.epoch));
        let (left, right) = if edge == Edge::First { (new, id) } else { (id, new) };
        self.link_pair(self.leaves[id].link, left.into(), sibling.separator, right.into());
        self.find_edges();
        new
    }
}
