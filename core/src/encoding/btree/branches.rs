//! The levels above the leaves: counts, links, and the splitting and merging of inner nodes.

use super::counts::FANOUT;
use super::inner::{Branch, Inner};
use super::separator::Separator;
use super::{InnerId, LeafId, Link, Node, Tree};
use crate::encoding::Direction;
use crate::error::Result;
use crate::score::ScoreKey;

/// Where in the whole tree an entry is being added. Growth at an end tends to go on there, so it leaves full
/// nodes behind.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Edge {
    First,
    Middle,
    Last,
}

impl<const N: usize> Tree<N> {
    pub(super) fn link(&self, node: Node) -> Link {
        match node.height {
            0 => self.leaves[LeafId::new(node.number)].link,
            _ => self.inners[InnerId::new(node.number)].link,
        }
    }

    fn set_link(&mut self, node: Node, link: Link) {
        match node.height {
            0 => self.leaves[LeafId::new(node.number)].link = link,
            _ => self.inners[InnerId::new(node.number)].link = link,
        }
    }

    fn count(&self, node: Node) -> u32 {
        match node.height {
            0 => self.leaves[LeafId::new(node.number)].leaf.len() as u32,
            _ => self.inners[InnerId::new(node.number)].counts.total() as u32,
        }
    }

    /// Points the children of `id`, from `from` on, back at it.
    fn relink(&mut self, id: InnerId, from: usize) {
        for index in from..self.inners[id].len() {
            let child = self.inners[id].child(index);
            self.set_link(child, Link { parent: id.0, index: index as u8 });
        }
    }

    /// Adds `change` to the length and to every count from `link` up.
    #[inline(always)]
    pub(super) fn add_count(&mut self, mut link: Link, change: isize) {
        self.len = self.len.wrapping_add_signed(change);
        while let Some((parent, index)) = link.up() {
            let inner = &mut self.inners[parent];
            link = inner.link;
            inner.counts.add(index, change as u32);
        }
    }

    fn branch_for(&self, node: Node, separator: Separator<N>) -> Branch<N> {
        Branch { separator, child: node.number, count: self.count(node), earliest: self.earliest_in(node) }
    }

    fn new_inner(&mut self, height: u8) -> Result<InnerId> {
        self.inners.reserve()?;
        Ok(self.inners.insert(self.heap.alloc.boxed(Inner::new(height))?))
    }

    /// Gives `node` a parent with room for one more child. Each step leaves a valid tree with the same entries,
    /// so a failure has nothing to undo.
    pub(super) fn make_room_beside(&mut self, node: Node, edge: Edge) -> Result<()> {
        let height = node.height + 1;
        let Some((parent, _)) = self.link(node).up() else {
            let root = self.new_inner(height)?;
            let only = self.branch_for(node, Separator::default());
            self.inners[root].insert(0, only);
            self.relink(root, 0);
            self.root = Node { number: root.0, height };
            return Ok(());
        };
        if self.inners[parent].len() < FANOUT {
            return Ok(());
        }
        let left = Node { number: parent.0, height };
        self.make_room_beside(left, edge)?;
        let right = self.new_inner(height)?;
        let kept = match edge {
            Edge::First => 1,
            Edge::Middle => FANOUT / 2,
            Edge::Last => FANOUT - 1,
        };
        let separator = self.inners[parent].take_separator(kept);
        self.move_branches(parent, kept, right, Separator::default());
        self.link_pair(self.link(left), left, separator, Node { number: right.0, height });
        Ok(())
    }

    /// Appends the children of `from`, from `start` on, to `to`. The first of them has no separator of its own, and
    /// gets `separator`.
    fn move_branches(&mut self, from: InnerId, start: usize, to: InnerId, separator: Separator<N>) {
        let end = self.inners[to].len();
        let first = Branch { separator, ..self.inners[from].take_branch(start) };
        self.inners[to].insert(end, first);
        for index in start + 1..self.inners[from].len() {
            let branch = self.inners[from].take_branch(index);
            self.inners[to].insert(end + index - start, branch);
        }
        self.inners[from].truncate(start);
        self.relink(to, end);
    }

    /// Puts two nodes in the place of the one at `link`, whose parent has room.
    pub(super) fn link_pair(&mut self, link: Link, left: Node, separator: Separator<N>, right: Node) {
        let (parent, index) = link.up().expect("room was made");
        let (first, second) =
            (self.branch_for(left, Separator::default()), self.branch_for(right, separator));
        let inner = &mut self.inners[parent];
        let gained = (first.count + second.count - inner.counts[index]) as isize;
        inner.children[index] = first.child;
        inner.counts.set(index, first.count);
        inner.deadlines[index] = first.earliest;
        inner.insert(index + 1, second);
        let above = inner.link;
        self.relink(parent, index);
        self.add_count(above, gained);
        self.children_changed(parent);
    }

    /// Call when a leaf has been added, dropped or renumbered.
    pub(super) fn find_edges(&mut self) {
        self.first = self.first_leaf(self.root, Direction::Ascending);
        self.last = self.first_leaf(self.root, Direction::Descending);
        self.before_last = self.key_before(self.last);
    }

    /// The key of the separator to the left of a leaf. The first leaf has none, and gets the lowest key.
    pub(super) fn key_before(&self, id: LeafId) -> ScoreKey<N> {
        let mut link = self.leaves[id].link;
        while let Some((parent, index)) = link.up() {
            if index > 0 {
                return self.inners[parent].key(index);
            }
            link = self.inners[parent].link;
        }
        ScoreKey::default()
    }

    fn children_changed(&mut self, id: InnerId) {
        self.version += 1;
        self.pass_earliest_up(Node { number: id.0, height: self.inners[id].height });
    }

    /// Takes out the child at `link`, whose entries are gone or counted elsewhere, and mends the levels above.
    pub(super) fn unlink(&mut self, link: Link) {
        let (id, index) = link.up().expect("the tree keeps an entry");
        // SAFETY: the tree's separators are from its heap.
        unsafe { self.inners[id].remove(index).tiebreak.free(&mut self.heap) };
        self.relink(id, index);
        self.children_changed(id);
        let (len, above) = (self.inners[id].len(), self.inners[id].link);
        match above.up() {
            None => self.lower_root(),
            Some(_) if len == 0 => {
                self.inners.remove(id);
                self.unlink(above);
            }
            Some((parent, index)) if len < FANOUT / 3 => {
                let siblings = &self.inners[parent];
                let len_of = |index: usize| self.inners[InnerId::new(siblings.children[index])].len();
                let fits = |&left: &usize| len_of(left) + len_of(left + 1) <= FANOUT * 3 / 4;
                if let Some(left) = (index.saturating_sub(1)..(index + 1).min(siblings.len() - 1)).find(fits)
                {
                    self.merge_inners(parent, left);
                }
            }
            Some(_) => {}
        }
    }

    fn merge_inners(&mut self, parent: InnerId, index: usize) {
        let inner = &mut self.inners[parent];
        let (left, right) = (InnerId::new(inner.children[index]), inner.take_branch(index + 1));
        inner.counts.add(index, right.count);
        inner.deadlines[index] = inner.deadlines[index].min(right.earliest);
        self.move_branches(InnerId::new(right.child), 0, left, right.separator);
        let link = self.inners.remove(InnerId::new(right.child)).link;
        self.unlink(link);
    }

    fn lower_root(&mut self) {
        while self.root.height > 0 && self.inners[InnerId::new(self.root.number)].len() == 1 {
            let root = self.inners.remove(InnerId::new(self.root.number));
            self.root = root.child(0);
            self.set_link(self.root, Link::ROOT);
        }
    }

    /// Points the parent and children of a node at its new number.
    pub(super) fn renumbered(&mut self, node: Node) {
        match self.link(node).up() {
            Some((parent, index)) => self.inners[parent].children[index] = node.number,
            None => self.root = node,
        }
        if node.height > 0 {
            self.relink(InnerId::new(node.number), 0);
        }
    }
}
