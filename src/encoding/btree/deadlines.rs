//! Finding the members that are due. Leaves hold the deadlines, and inner nodes the earliest of each child.
//!
//! Among equal deadlines, members go in their own order. Keeping track of that would cost every write, so it is
//! worked out only when a purge has to stop among them, and each node remembers its answer until it changes.
//! A node that has an answer depends only on children that have one too.

use super::{InnerId, LeafId, Node, Place, Tree};
use crate::encoding::leaf::Leaf;
use crate::encoding::{Direction, NEVER};
use std::ops::ControlFlow;

impl Tree {
    pub(super) fn earliest_in(&self, node: Node) -> u64 {
        match node.height {
            0 => self.leaves[LeafId::new(node.number)].leaf.earliest(),
            _ => self.inners[InnerId::new(node.number)].earliest(),
        }
    }

    /// Call when a leaf has gained or lost entries or deadlines.
    #[inline(always)]
    pub(super) fn review_deadlines(&mut self, id: LeafId) {
        if self.earliest != NEVER || self.leaves[id].leaf.has_deadlines() {
            self.pass_earliest_up(id.into());
        }
    }

    #[inline(never)]
    pub(super) fn pass_earliest_up(&mut self, node: Node) {
        let (mut earliest, mut link) = (self.earliest_in(node), self.link(node));
        while let Some((parent, index)) = link.up() {
            let inner = &mut self.inners[parent];
            if inner.deadlines[index] == earliest && inner.first_due.is_none() {
                return;
            }
            (inner.deadlines[index], inner.first_due) = (earliest, None);
            (earliest, link) = (inner.earliest(), inner.link);
        }
        self.earliest = earliest;
    }

    /// Visits the leaves under `node` that may have a deadline at or before `now`, in order.
    pub(super) fn each_due_leaf(
        &self,
        node: Node,
        now: u64,
        visit: &mut impl FnMut(&Leaf) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if node.height == 0 {
            return visit(&self.leaves[LeafId::new(node.number)].leaf);
        }
        let inner = &self.inners[InnerId::new(node.number)];
        let mut due = (0..inner.len()).filter(|&index| inner.deadlines[index] <= now).peekable();
        while let Some(index) = due.next() {
            if let (1, Some(&next)) = (node.height, due.peek()) {
                self.leaves[LeafId::new(inner.children[next])].leaf.prefetch_deadlines();
            }
            self.each_due_leaf(Node { number: inner.children[index], height: node.height - 1 }, now, visit)?;
        }
        ControlFlow::Continue(())
    }

    /// Whether every member has a deadline at or before `now`.
    pub(super) fn all_leaves_are_due(&self, now: u64) -> bool {
        let is_due = |&id: &LeafId| self.leaves[id].leaf.due(now).len() == self.leaves[id].leaf.len();
        // Deadlines often rise with scores, and then the last leaf settles it.
        let mut leaves =
            std::iter::successors(Some(self.first), |&id| self.next_leaf(id, Direction::Ascending));
        is_due(&self.last) && leaves.all(|id| is_due(&id))
    }

    /// Removes the `count` members that are due at `now`, a leaf at a time.
    pub(super) fn sweep(&mut self, now: u64, count: usize) {
        self.remove_many(count, |tree| {
            while tree.earliest <= now {
                let id = tree.first_due_leaf(now);
                if count > 1
                    && let Some(next) = tree.next_leaf(id, Direction::Ascending)
                {
                    tree.leaves[next].leaf.prefetch();
                    tree.leaves[next].leaf.prefetch_deadlines();
                }
                tree.make_current(id);
                let leaf = &mut tree.leaves[id].leaf;
                let due = leaf.due(now);
                tree.index.remove_slots(id, leaf, due);
                leaf.remove_slots(&mut tree.heap, due);
                tree.after_removal(id, due.len());
            }
        });
    }

    fn first_due_leaf(&self, now: u64) -> LeafId {
        let mut number = self.root.number;
        for _ in 0..self.root.height {
            let inner = &self.inners[InnerId::new(number)];
            let index = inner.deadlines.iter().position(|&earliest| earliest <= now);
            number = inner.children[index.expect("a member is due")];
        }
        LeafId::new(number)
    }

    /// The entry under `node` that is first by deadline and then by member. There must be a deadline.
    pub(super) fn first_due(&mut self, node: Node) -> Place {
        if node.height == 0 {
            let leaf = LeafId::new(node.number);
            self.leaves[leaf].leaf.prefetch_small();
            self.leaves[leaf].leaf.prefetch_deadlines();
            return Place { leaf, slot: self.leaves[leaf].leaf.first_due() };
        }
        let id = InnerId::new(node.number);
        let first_under = |tree: &mut Self, index: usize| {
            tree.first_due(Node { number: tree.inners[id].children[index], height: node.height - 1 })
        };
        if let Some(index) = self.inners[id].first_due {
            return first_under(self, index.into());
        }

        let earliest = self.inners[id].earliest();
        let mut best: Option<(usize, Place)> = None;
        for index in 0..self.inners[id].len() {
            if self.inners[id].deadlines[index] == earliest {
                let place = first_under(self, index);
                if best.is_none_or(|(_, best)| self.member_precedes(place, best)) {
                    best = Some((index, place));
                }
            }
        }
        let (index, place) = best.expect("a child has the earliest deadline");
        self.inners[id].first_due = Some(index as u8);
        place
    }

    fn member_precedes(&self, a: Place, b: Place) -> bool {
        let (leaf_a, leaf_b) = (&self.leaves[a.leaf].leaf, &self.leaves[b.leaf].leaf);
        leaf_a.with_member(a.slot, |a| leaf_b.with_member(b.slot, |b| a < b))
    }
}
