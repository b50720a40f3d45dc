//! Finding the members that are due. Leaves hold the deadlines, and inner nodes the earliest of each child.
//!
//! Among equal deadlines, members go in their own order. Keeping track of that would cost every write, so it is
//! worked out only when a purge has to stop among them. Each node then remembers the order of its tied children, and
//! a change to one child takes just that child out of it. A complete order depends only on complete ones below it.
//!
//! To put a child back, its least member is compared with those of some others. A leaf remembers how that member starts,
//! so that most comparisons decode nothing.

use super::inner::DueOrder;
use super::{InnerId, LeafId, LeafNode, Node, Place, Tree};
use crate::encoding::leaf::{Leaf, MAX_SLOTS, partition_point};
use crate::encoding::start::Start;
use crate::encoding::{Direction, NEVER};
use crate::simd;
use arrayvec::ArrayVec;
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
        // The earliest deadline of the child that the walk comes from, unless that is known to be the same as before.
        let (mut new_earliest, mut link) = (Some(self.earliest_in(node)), self.link(node));
        while let Some((parent, index)) = link.up() {
            let inner = &mut self.inners[parent];
            let was_complete = inner.due_order.is_complete();
            inner.due_order.note_change(index);
            new_earliest =
                new_earliest.filter(|&earliest| earliest != inner.deadlines[index]).map(|earliest| {
                    inner.deadlines[index] = earliest;
                    inner.earliest()
                });
            if new_earliest.is_none() && !was_complete {
                return;
            }
            link = inner.link;
        }
        self.earliest = new_earliest.unwrap_or(self.earliest);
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
                tree.index.remove(id, leaf, &due.iter().collect::<ArrayVec<_, MAX_SLOTS>>());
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
        let leaf = self.known_first_due_leaf(node);
        Place { leaf, slot: self.leaves[leaf].leaf.first_due() }
    }

    /// Starts loading all that it takes to remove the first due entry, and then to put its leaf back among tied ones.
    pub(super) fn prefetch_for_purge(&self, place: Place) {
        let LeafNode { leaf, link, .. } = &self.leaves[place.leaf];
        leaf.prefetch_entry(place.slot);
        leaf.prefetch_for_removal();
        let Some((parent, _)) = link.up() else { return };
        let parent = &self.inners[parent];
        for &sibling in &parent.due_order.children {
            self.leaves[LeafId::new(parent.children[usize::from(sibling)])]
                .leaf
                .prefetch_start_of_first_due();
        }
        leaf.prefetch_second_due();
    }

    fn complete_due_order(&mut self, node: Node) {
        if node.height == 0 {
            let leaf = &mut self.leaves[LeafId::new(node.number)].leaf;
            return leaf.remember_first_due();
        }
        let id = InnerId::new(node.number);
        if self.inners[id].due_order.is_complete() {
            return;
        }
        let (mut order, unlisted) = self.inners[id].tied_children();
        for index in simd::set_bits(unlisted.into()) {
            let child = self.inners[id].child(index);
            self.complete_due_order(child);
            let place = self.place_among(id, &order, self.known_first_due_leaf(child));
            order.insert(place, index as u8);
        }
        self.inners[id].due_order = DueOrder { children: order, changed: 0 };
    }

    /// How many of the children in `order` lose a member before `leaf` does.
    fn place_among(&mut self, parent: InnerId, order: &[u8], leaf: LeafId) -> usize {
        if order.is_empty() {
            return 0;
        }
        let start = self.start_of_first_due(leaf);
        partition_point(0..order.len(), |place| {
            let other = self.known_first_due_leaf(self.inners[parent].child(order[place].into()));
            let other_start = self.start_of_first_due(other);
            if other_start == start { self.is_due_before(other, leaf) } else { other_start.is_below(start) }
        })
    }

    #[inline(always)]
    fn start_of_first_due(&mut self, id: LeafId) -> Start {
        let leaf = &mut self.leaves[id].leaf;
        leaf.start_of_first_due().unwrap_or_else(|| leaf.remember_start_of_first_due())
    }

    /// Compares the whole members of two leaves with the same earliest deadline.
    #[inline(never)]
    fn is_due_before(&self, one: LeafId, other: LeafId) -> bool {
        let [one, other] = [one, other].map(|id| &self.leaves[id].leaf);
        one.members()
            .with(one.first_due(), |one| other.members().with(other.first_due(), |other| one < other))
    }

    /// For a node whose order is complete.
    #[inline(always)]
    fn known_first_due_leaf(&self, node: Node) -> LeafId {
        LeafId::new((0..node.height).fold(node.number, |number, _| {
            let inner = &self.inners[InnerId::new(number)];
            inner.children[usize::from(inner.due_order.children[0])]
        }))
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
