//! Adding a member, changing its key, and splitting a full leaf.

use super::branches::Edge;
use super::read::Found;
use super::separator::Separator;
use super::{Hint, LeafId, LeafNode, Place, Tree};
use crate::alloc::Heap;
use crate::encoding::NEVER;
use crate::encoding::dictionary::CodeRoom;
use crate::encoding::leaf::{Arrangement, Blueprint, Entry, Growth, INSIDE_MAX, Leaf, MAX_SLOTS, Scratch};
use crate::error::Result;
use crate::hash::Member;
use crate::score::ScoreKey;
use arrayvec::ArrayVec;

/// The room that a leaf at either end of the tree gets, as the next entries are likely to go there too.
const EDGE_SPARE: usize = 16;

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
    /// The leaf of `entries` that goes after `neighbour`, or before it at the first edge.
    fn new(
        heap: &mut Heap,
        entries: &[Entry<N>],
        blueprint: Blueprint<N>,
        neighbour: &Leaf<N>,
        edge: Edge,
    ) -> Result<Self> {
        let leaf = Leaf::encode(heap, entries, blueprint)?;
        let (left, right) = if edge == Edge::First { (&leaf, neighbour) } else { (neighbour, &leaf) };
        match Separator::between(heap, left, right) {
            Ok(separator) => Ok(Self { leaf, separator }),
            Err(error) => {
                // SAFETY: the leaf has just been made from this heap.
                unsafe { leaf.free_shell(heap) };
                Err(error)
            }
        }
    }
}

impl<const N: usize> Tree<N> {
    /// See [`Store::upsert`](crate::encoding::Store::upsert).
    #[inline(always)]
    pub(in crate::encoding) fn upsert(
        &mut self,
        member: Member,
        hint: Option<&Hint<N>>,
        decide: impl FnOnce(Option<ScoreKey<N>>) -> Result<Option<ScoreKey<N>>>,
    ) -> Result<()> {
        let old = self.find(member, |node| self.prefetch_for_removal(node));
        let Some(key) = decide(old.map(Found::key))? else { return Ok(()) };
        let target = match hint {
            Some(hint) if hint.key == key && hint.version == self.version && hint.node.height == 0 => {
                LeafId::new(hint.node.number)
            }
            _ => self.descend(key, member.bytes),
        };
        match old {
            None => self.add(member, key, target),
            Some(old) => self.update(member, old.place, key, target),
        }
    }

    fn add(&mut self, member: Member, key: ScoreKey<N>, target: LeafId) -> Result<()> {
        self.reserve_index()?;
        self.make_current(target);
        let place = if self.leaves[target].leaf.dictionary().is_some() {
            self.code_and_place(target, member, key, NEVER)?
        } else {
            // SAFETY: `store` makes the entry from the tree's heap, and a `place` that fails leaves it in no leaf.
            unsafe { Entry::store(self, key, member, |tree, entry| tree.place(target, member.bytes, entry))? }
        };
        self.index.table.insert(member.hash, place);
        self.compressor.note_added(member.bytes);
        self.maintain();
        self.maintain_compression();
        Ok(())
    }

    fn update(&mut self, member: Member, old: Place, key: ScoreKey<N>, target: LeafId) -> Result<()> {
        if old.leaf == target {
            let leaf = &mut self.leaves[target].leaf;
            // SAFETY: the tree's leaves are from its heap.
            return unsafe { leaf.set_key(&mut self.heap, old.slot, member.bytes, key) };
        }
        self.reserve_index()?;
        self.make_current(target);
        self.make_current(old.leaf);

        // The member is in both leaves for a moment. Only the insert can fail, so there is never anything to undo.
        let source = &self.leaves[old.leaf].leaf;
        let deadline = source.deadline(old.slot);
        if source.dictionary() != self.leaves[target].leaf.dictionary() {
            return self.move_and_recode(member, old, key, deadline, target);
        }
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

    /// The rest of an update where the two leaves do not code their members alike, so that nothing can be handed over.
    #[cold]
    #[inline(never)]
    fn move_and_recode(
        &mut self,
        member: Member,
        old: Place,
        key: ScoreKey<N>,
        deadline: u64,
        target: LeafId,
    ) -> Result<()> {
        let new = self.code_and_place(target, member, key, deadline)?;
        self.index.table.retarget(member.hash, old, new);
        self.remove_from_leaf(old);
        Ok(())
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
        let spare = if edge == Edge::Middle { spare_for } else { |_: &Leaf<N>| EDGE_SPARE };
        let node = &mut self.leaves[id];
        // SAFETY: the leaf and the entry are from the tree's heap, and the plan is for this leaf.
        match unsafe { node.leaf.insert(&mut self.heap, insertion, Growth { spare, is_limited: true })? } {
            Some(slot) => {
                let link = node.link;
                self.add_count(link, 1);
                self.review_deadlines(id);
                Ok(Place { leaf: id, slot })
            }
            // SAFETY: the caller vouches for the entry.
            None if edge == Edge::Middle => unsafe { self.split(id, rank, entry) },
            None => {
                // SAFETY: as above.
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
        let sibling = Sibling::new(&mut self.heap, entries, blueprint, neighbour, edge)?;
        Ok(self.link_beside(id, sibling, edge))
    }

    /// Shares the entries of leaf `id`, with `entry` at `rank`, between it and a new leaf to its right.
    ///
    /// # Safety
    /// A long member is from the tree's heap, and passes to the tree unless this fails.
    #[inline(never)]
    unsafe fn split(&mut self, id: LeafId, rank: usize, entry: &Entry<N>) -> Result<Place> {
        self.make_room_beside(id.into(), Edge::Middle)?;
        self.leaves.reserve()?;
        let (new_id, old) = (self.leaves.next_id(), &self.leaves[id].leaf);
        let mut scratch = Scratch::new(&self.heap);
        let mut entries = scratch.read(&[old])?;
        entries.insert(rank, *entry);

        let (lower, higher) = entries.split_at(entries.len() / 2);
        let capacity = (higher.len() + spare_for(old)).min(MAX_SLOTS);
        let blueprint = Blueprint { arrangement: Arrangement::Slotted, capacity, model: Some(old) };
        let left = Leaf::encode(&mut self.heap, lower, blueprint)?;
        let right = match Sibling::new(&mut self.heap, higher, blueprint, &left, Edge::Middle) {
            Ok(right) => right,
            Err(error) => {
                // SAFETY: the leaf has just been made from this heap.
                unsafe { left.free_shell(&mut self.heap) };
                return Err(error);
            }
        };
        self.index.follow(lower, id, (id, &left), 0);
        self.index.follow(higher, id, (new_id, &right.leaf), 0);
        let place = match rank.checked_sub(lower.len()) {
            None => Place { leaf: id, slot: left.slot_at(rank) },
            Some(rank) => Place { leaf: new_id, slot: right.leaf.slot_at(rank) },
        };
        drop(entries);

        // SAFETY: both leaves are from the tree's heap.
        unsafe { self.leaves[id].leaf.replace_with(&mut self.heap, left) };
        self.link_beside(id, right, Edge::Middle);
        Ok(place)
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
