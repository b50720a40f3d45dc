//! Adding a member, changing its key, and splitting a full leaf.

use super::branches::Edge;
use super::index::for_each_hash;
use super::inner::Separator;
use super::{LEAF, LeafId, LeafSlot, Position, Tree};
use crate::encoding::Direction;
use crate::encoding::leaf::{Growth, Item, Leaf, Placed, Plan, Run};
use crate::error::Result;
use crate::hash::Member;
use crate::score::ScoreKey;
use std::ops::Range;

/// The room that a leaf at either end of the tree gets, as the next entries are likely to go there too.
const EDGE_SPARE: usize = 14;

/// The entries at `range` of three runs taken as one.
fn cut<'a>(runs: &[Run<'a>; 3], range: Range<usize>) -> [Run<'a>; 3] {
    let mut start = 0;
    runs.map(|run| {
        let local = |at: usize| at.saturating_sub(start).min(run.len());
        let part = run.slice(local(range.start)..local(range.end));
        start += run.len();
        part
    })
}

impl Tree {
    /// See [`Store::upsert`](crate::encoding::Store::upsert).
    #[inline]
    pub(in crate::encoding) fn upsert(
        &mut self,
        member: Member,
        likely: Option<ScoreKey>,
        decide: impl FnOnce(Option<ScoreKey>) -> Result<Option<ScoreKey>>,
    ) -> Result<()> {
        // The bucket loads during the descent, and the new leaf during the look-up.
        self.index.table.prefetch(member.hash);
        let guess = likely.map(|key| (key, self.descend(key, member.bytes)));
        let found = self.find(member, |id| self.prefetch_count(id));
        let Some(key) = decide(found.map(|(_, key)| key))? else { return Ok(()) };
        let target = match guess {
            Some((guessed, leaf)) if guessed == key => leaf,
            _ => self.descend(key, member.bytes),
        };
        self.write(member, found, key, target)
    }

    fn write(
        &mut self,
        member: Member,
        old: Option<(Position, ScoreKey)>,
        key: ScoreKey,
        target: LeafId,
    ) -> Result<()> {
        self.reserve_index()?;
        self.make_current(target);
        if let Some((at, old_key)) = old {
            self.make_current(at.leaf);
            let item = self.leaves[at.leaf].leaf.take(at.index, member, key);
            self.add_count(self.leaves[at.leaf].link, -1);
            match self.place(target, &item) {
                Ok(leaf) => self.index.table.retarget(member.hash, at.leaf, leaf),
                Err(error) => {
                    self.leaves[at.leaf].leaf.put_back(at.index, item, old_key);
                    self.add_count(self.leaves[at.leaf].link, 1);
                    return Err(error);
                }
            }
            self.tidy(at.leaf);
        } else {
            let leaf = Item::store(self, key, member, |tree, item| tree.place(target, item))?;
            self.index.table.insert(member.hash, leaf);
        }
        self.maintain();
        Ok(())
    }

    /// Puts an item in `id` or in a leaf split from it, and says which. Indexing it is left to the caller.
    #[inline]
    fn place(&mut self, id: LeafId, item: &Item) -> Result<LeafId> {
        let leaf = &self.leaves[id].leaf;
        let index = leaf.run().lower_bound(item.key, item.member.bytes);
        let edge = if index == leaf.len() && self.next_leaf(id, Direction::Ascending).is_none() {
            Edge::Last
        } else if index == 0 && self.next_leaf(id, Direction::Descending).is_none() {
            Edge::First
        } else {
            Edge::Middle
        };
        let growth = if edge == Edge::Middle { LEAF } else { Growth { spare: EDGE_SPARE, ..LEAF } };
        let slot = &mut self.leaves[id];
        if slot.leaf.insert(&mut self.heap, index, item, growth)? == Placed::Full {
            return self.split(Position { leaf: id, index }, item, edge);
        }
        slot.note_size();
        let link = slot.link;
        self.add_count(link, 1);
        Ok(id)
    }

    #[inline(never)]
    fn split(&mut self, at: Position, item: &Item, edge: Edge) -> Result<LeafId> {
        self.make_room_beside(at.leaf.into(), edge)?;
        self.leaves.reserve()?;
        if edge != Edge::Middle {
            let leaf = Plan::new(&[item.run()]).encode(&mut self.heap, EDGE_SPARE)?;
            return Ok(self.hang_beside(at.leaf, leaf, edge));
        }
        let run = self.leaves[at.leaf].leaf.run();
        let runs = [run.slice(0..at.index), item.run(), run.slice(at.index..run.len())];
        let kept = run.len() / 2 + 1;
        let moved = cut(&runs, kept..run.len() + 1);
        let left = Plan::new(&cut(&runs, 0..kept)).encode(&mut self.heap, LEAF.spare)?;
        let right = match Plan::new(&moved).encode(&mut self.heap, LEAF.spare) {
            Ok(right) => right,
            Err(error) => {
                left.free_shell(&mut self.heap);
                return Err(error);
            }
        };
        let old = std::mem::replace(&mut self.leaves[at.leaf].leaf, left);
        self.leaves[at.leaf].note_size();
        let new = self.hang_beside(at.leaf, right, edge);
        let item_stays = at.index < kept;
        let moved = old.run().slice(kept - usize::from(item_stays)..old.len());
        for_each_hash(&mut self.index.table, moved, |table, hash| table.retarget(hash, at.leaf, new));
        old.free_shell(&mut self.heap);
        Ok(if item_stays { at.leaf } else { new })
    }

    /// Hangs a leaf after `id`, or before it at the first edge. The parent and the leaf table must have room.
    pub(super) fn hang_beside(&mut self, id: LeafId, leaf: Leaf, edge: Edge) -> LeafId {
        let new = self.leaves.insert(LeafSlot::new(leaf, self.index.epoch));
        let (left, right) = if edge == Edge::First { (new, id) } else { (id, new) };
        let separator = Separator::between(self.leaves[left].leaf.run(), self.leaves[right].leaf.run());
        self.hang_pair(self.leaves[id].link, left.into(), separator, right.into());
        new
    }
}
