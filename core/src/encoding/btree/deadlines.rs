//! Finding the members that are due. Leaves hold the deadlines, and inner nodes the earliest of each child.
//!
//! Among equal deadlines, members go in their own order. Keeping track of that would cost every write, so it is
//! worked out only when a purge has to stop among them. Each node then remembers the order of its tied children, and
//! a change to one child takes just that child out of it. A complete order depends only on complete ones below it.

use super::inner::DueOrder;
use super::{InnerId, LeafId, Node, Place, Tree};
use crate::encoding::leaf::Leaf;
use crate::encoding::{Direction, NEVER};
use crate::simd;
use std::ops::ControlFlow;

impl<const N: usize> Tree<N> {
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
            if !inner.due_order.children.is_empty() {
                inner.due_order.children.retain(|child| usize::from(*child) != index);
            }
            let was_complete = std::mem::take(&mut inner.due_order.is_complete);
            if inner.deadlines[index] == earliest && !was_complete {
                return;
            }
            inner.deadlines[index] = earliest;
            (earliest, link) = (inner.earliest(), inner.link);
        }
        self.earliest = earliest;
    }

    /// Visits the leaves under `node` that may have a deadline at or before `now`, in order.
    pub(super) fn each_due_leaf(
        &self,
        node: Node,
        now: u64,
        visit: &mut impl FnMut(&Leaf<N>) -> ControlFlow<()>,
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
            self.each_due_leaf(inner.child(index), now, visit)?;
        }
        ControlFlow::Continue(())
    }

    /// Whether every member has a deadline at or before `now`.
    pub(super) fn all_leaves_are_due(&self, now: u64) -> bool {
        !self.any_leaf(&self.last_not_due, |leaf| leaf.due(now).len() < leaf.len())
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
                // SAFETY: the tree's leaves are from its heap, and share no long member.
                unsafe { leaf.remove_slots(&mut tree.heap, due) };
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
        self.complete_due_order(node);
        self.known_first_due(node)
    }

    fn complete_due_order(&mut self, node: Node) {
        if node.height == 0 {
            let leaf = &mut self.leaves[LeafId::new(node.number)].leaf;
            leaf.prefetch_small();
            leaf.prefetch_deadlines();
            return leaf.remember_first_due();
        }
        let id = InnerId::new(node.number);
        let inner = &self.inners[id];
        if inner.due_order.is_complete {
            return;
        }
        let (earliest, mut order) = (inner.earliest(), inner.due_order.children.clone());
        order.retain(|&mut index| inner.deadlines[usize::from(index)] == earliest);
        let listed = order.iter().fold(0u32, |bits, index| bits | 1 << index);
        let tied = (0..inner.len())
            .fold(0u32, |bits, index| bits | u32::from(inner.deadlines[index] == earliest) << index);

        let child = |tree: &Self, index: u8| tree.inners[id].child(index.into());
        for index in simd::set_bits((tied & !listed).into()).map(|index| index as u8) {
            self.complete_due_order(child(self, index));
            let at = if order.is_empty() {
                0
            } else {
                self.with_first_due(child(self, index), |member| {
                    order.partition_point(|&other| {
                        self.with_first_due(child(self, other), |other| other < member)
                    })
                })
            };
            order.insert(at, index);
        }
        self.inners[id].due_order = DueOrder { children: order, is_complete: true };
    }

    /// For a node whose order is complete.
    fn known_first_due(&self, node: Node) -> Place {
        let leaf = LeafId::new((0..node.height).fold(node.number, |number, _| {
            let inner = &self.inners[InnerId::new(number)];
            inner.children[usize::from(inner.due_order.children[0])]
        }));
        Place { leaf, slot: self.leaves[leaf].leaf.first_due() }
    }

    fn with_first_due<T>(&self, node: Node, read: impl FnOnce(&[u8]) -> T) -> T {
        let place = self.known_first_due(node);
        self.leaves[place.leaf].leaf.members().with(place.slot, read)
    }

    /// The earliest deadline under `node` that is after `now`.
    pub(super) fn earliest_under_after(&self, node: Node, now: u64) -> u64 {
        if node.height == 0 {
            return self.leaves[LeafId::new(node.number)].leaf.earliest_after(now);
        }
        let inner = &self.inners[InnerId::new(node.number)];
        let of_child = |index: usize| match inner.deadlines[index] {
            earliest if earliest > now => earliest,
            _ => self.earliest_under_after(inner.child(index), now),
        };
        (0..inner.len()).map(of_child).fold(NEVER, u64::min)
    }
}
