//! The tree's invariant checker. Order, separators and the index's answers are checked for all encodings alike,
//! by searching for every entry.

use super::counts::FANOUT;
use super::{InnerId, LeafId, Link, Node, Tree};
use crate::encoding::Direction;
use crate::error::{Verdict, ensure};

#[derive(Default)]
struct Totals {
    leaves: usize,
    inners: usize,
    entries: usize,
    /// Entries in leaves of the current epoch.
    current: usize,
}

impl<const N: usize> Tree<N> {
    pub(super) fn verify_structure(&self) -> Verdict {
        let mut totals = Totals::default();
        self.verify_node(self.root, Link::ROOT, &mut totals)?;
        ensure(totals.entries == self.len, "the length is wrong")?;
        ensure(self.earliest == self.earliest_in(self.root), "the earliest deadline is wrong")?;
        let edges =
            [Direction::Ascending, Direction::Descending].map(|from| self.first_leaf(self.root, from));
        ensure(edges == [self.first, self.last], "a leaf at an edge is wrong")?;
        ensure(self.before_last == self.key_before(self.last), "the key before the last leaf is wrong")?;
        ensure(totals.leaves == self.leaves.used(), "a leaf is not in the tree")?;
        ensure(totals.inners == self.inners.used(), "an inner node is not in the tree")?;
        ensure(totals.current == self.len || self.index.old().is_some(), "a leaf missed the index's move")?;
        self.verify_dictionaries()?;
        let mut indexed = 0;
        self.index.table.scan(&(0..=u32::MAX), |_| indexed += 1);
        ensure(indexed == totals.current, "the index has too many or too few entries")
    }

    fn verify_node(&self, node: Node, link: Link, totals: &mut Totals) -> Verdict {
        if node.height == 0 {
            let row = self.leaves.get(LeafId::new(node.number)).ok_or("a child is a free leaf number")?;
            ensure(row.link == link, "a leaf does not know its parent")?;
            totals.leaves += 1;
            totals.entries += row.leaf.len();
            totals.current += if row.epoch == self.index.epoch { row.leaf.len() } else { 0 };
            return row.leaf.verify();
        }
        let inner = self.inners.get(InnerId::new(node.number)).ok_or("a child is a free node number")?;
        ensure(inner.link == link, "an inner node does not know its parent")?;
        ensure(inner.height == node.height, "leaves are at different depths")?;
        ensure((1..=FANOUT).contains(&inner.len()), "an inner node has no children or too many")?;
        let mut recounted = inner.counts.clone();
        recounted.edit(|counts| counts[inner.len()..].fill(0));
        ensure(recounted == inner.counts, "an unused count or a sum of counts is wrong")?;
        totals.inners += 1;
        (0..inner.len()).try_for_each(|index| {
            let before = totals.entries;
            let child = inner.child(index);
            self.verify_node(child, Link { parent: node.number, index: index as u8 }, totals)?;
            ensure(
                self.earliest_in(child) == inner.deadlines[index],
                "a child's earliest deadline is wrong",
            )?;
            ensure(totals.entries - before == inner.counts[index] as usize, "a count is wrong")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::Place;
    use super::super::index::Resize;
    use super::super::inner::Branch;
    use super::super::separator::Separator;
    use super::super::table::{NARROW_ID_BITS, Table};
    use super::*;
    use crate::alloc::Alloc;
    use crate::encoding::leaf::Slot;
    use crate::encoding::store::Form;
    use crate::encoding::{Encoding, Policy, Store};
    use crate::hash::{KEPT_BITS, Member};
    use crate::score::ScoreKey;

    fn name(i: u64) -> Vec<u8> {
        format!("member {i}").into_bytes()
    }

    fn store_of(count: u64, large: Encoding) -> Store<1> {
        let mut store =
            Store::new(Alloc::default(), Policy::new(0, 0, large, crate::encoding::Compression::On));
        for i in 0..count {
            store.upsert(Member::new(&name(i)), None, |_| Ok(Some(ScoreKey([i * 7919 % 10007])))).unwrap();
        }
        store
    }

    fn verdict_after(damage: impl FnOnce(&mut Tree<1>, InnerId)) -> Verdict {
        let mut store = store_of(6000, Encoding::BTree);
        let Form::Tree(tree) = &mut store.form else { panic!("not a tree") };
        assert_eq!(tree.root.height, 2, "6000 members make three levels");
        let root = InnerId::new(tree.root.number);
        damage(tree, root);
        store.verify()
    }

    #[test]
    fn the_checker_finds_each_kind_of_damage() {
        let first_place = Place { leaf: LeafId::new(0), slot: Slot(0) };
        assert_eq!(verdict_after(|_, _| ()), Ok(()));
        assert_eq!(verdict_after(|tree, _| tree.earliest = 5), Err("the earliest deadline is wrong"));
        assert_eq!(verdict_after(|tree, _| tree.len += 1), Err("the length is wrong"));
        assert_eq!(verdict_after(|tree, root| tree.inners[root].counts.add(1, 1)), Err("a count is wrong"));
        assert_eq!(
            verdict_after(|tree, _| tree.leaves[LeafId::new(3)].link.index ^= 1),
            Err("a leaf does not know its parent")
        );
        assert_eq!(
            verdict_after(|tree, _| tree.index.table.insert(Member::new(b"stray").hash, first_place)),
            Err("the index has too many or too few entries")
        );
        let lose_a_separator = |tree: &mut Tree<1>, root| {
            let branch = tree.inners[root].take_branch(1);
            tree.inners[root].remove(1);
            tree.inners[root].insert(1, Branch { separator: Separator::default(), ..branch });
        };
        assert_eq!(verdict_after(lose_a_separator), Err("an entry is out of order"));
    }

    fn built_afresh(store: &Store<1>) -> Store<1> {
        store.copy(0..store.len(), store.alloc(), store.policy()).unwrap()
    }

    #[test]
    fn a_clone_can_be_made_and_written_to_in_each_phase_of_a_resize() {
        let (mut store, mut phases) = (store_of(200, Encoding::BTree), std::collections::HashSet::new());
        for i in 200..6000 {
            store.upsert(Member::new(&name(i)), None, |_| Ok(Some(ScoreKey([i * 7919 % 10007])))).unwrap();
            let Form::Tree(tree) = &store.form else { panic!("not a tree") };
            if !matches!(tree.index.resize, Resize::Idle) {
                phases.insert(std::mem::discriminant(&tree.index.resize));
                let clone = store.try_clone().unwrap();
                assert_eq!((clone.len(), clone.verify()), (i as usize + 1, Ok(())));
                // Going on with every clone would start each resize afresh for ever.
                if i % 8 == 0 {
                    store = clone;
                }
            }
        }
        assert_eq!((phases.len(), store.verify()), (3, Ok(())));
    }

    fn table_of(store: &Store<1>) -> &Table {
        let Form::Tree(tree) = &store.form else { panic!("not a tree") };
        &tree.index.table
    }

    #[test]
    fn the_index_widens_as_a_set_grows_and_narrows_as_it_shrinks() {
        NARROW_ID_BITS.set(7);
        let key = |i: u64| ScoreKey([i * 7919 % 10007]);
        let mut store = store_of(200, Encoding::BTree);
        assert!(!table_of(&store).is_wide());
        for i in 200..20_000 {
            store.upsert(Member::new(&name(i)), None, |_| Ok(Some(key(i)))).unwrap();
            store.upsert(Member::new(&name(i / 2)), None, |_| Ok(Some(ScoreKey([i])))).unwrap();
            store.upsert(Member::new(&name(i / 2)), None, |_| Ok(Some(key(i / 2)))).unwrap();
            assert!(i % 997 != 0 || store.verify().is_ok());
        }
        let copy = built_afresh(&store);
        assert!(table_of(&store).is_wide() && table_of(&copy).is_wide() && copy.verify().is_ok());
        let (mut seen, mut cursor) = (std::collections::HashSet::new(), 0);
        while {
            cursor = store.scan(cursor, 50, &mut |member, _| assert!(seen.insert(member.to_vec())));
            cursor != 0
        } {}
        assert_eq!(seen, (0..20_000).map(name).collect());
        for i in (200..20_000).rev() {
            assert_eq!(store.remove(Member::new(&name(i))), Some(key(i)));
            assert!(i % 997 != 0 || store.verify().is_ok());
        }
        assert!(!table_of(&store).is_wide() && store.verify().is_ok());
    }

    /// A scan goes on past a bucket for as long as entries have overflowed from it.
    #[test]
    fn a_long_lived_queue_keeps_the_entries_of_its_index_near_their_homes() {
        let entries_scanned = |store: &Store<1>| {
            let mut count = 0;
            (0..1024).for_each(|part| table_of(store).scan(&(part << 22..=part << 22), |_| count += 1));
            count
        };
        // Sizes that leave the index at each load up to its highest.
        for len in (3000..4600).step_by(200) {
            let mut store = store_of(0, Encoding::BTree);
            for i in 0..60 * len {
                store.upsert(Member::new(&name(i)), None, |_| Ok(Some(ScoreKey([i])))).unwrap();
                if i >= len {
                    store.remove_ranks(0..1);
                }
            }
            assert_eq!(store.verify(), Ok(()));
            let (worn, fresh) = (entries_scanned(&store), entries_scanned(&built_afresh(&store)));
            assert!(worn <= 3 * fresh, "{worn} against {fresh} at {len}");
        }
    }

    #[test]
    fn a_set_at_the_limit_takes_no_new_member() {
        let mut store = store_of(10, Encoding::BTree);
        let Form::Tree(tree) = &mut store.form else { panic!("not a tree") };
        tree.len = crate::encoding::MAX_MEMBERS;
        let refused = store.upsert(Member::new(b"new"), None, |_| Ok(Some(ScoreKey([1]))));
        assert_eq!(refused, Err(crate::error::Error::TooManyMembers));
    }

    #[test]
    fn colliding_hashes_change_no_answer() {
        // One hash for all; one position; one fingerprint; a few of each.
        for bits in [0, 0xffff_ffff, 0xffff_ffff << 32, 0xf000_0000_8100_0000] {
            for large in [Encoding::BTree, Encoding::Skiplist] {
                KEPT_BITS.set(bits);
                let mut store = store_of(700, large);
                for i in (0..700).filter(|i| i % 3 > 0) {
                    assert_eq!(store.remove(Member::new(&name(i))), Some(ScoreKey([i * 7919 % 10007])));
                    assert_eq!(store.key(Member::new(&name(i))), None);
                }
                assert_eq!(store.verify(), Ok(()));
                let (mut seen, mut cursor) = (Vec::new(), 0);
                while {
                    cursor = store.scan(cursor, 50, &mut |member, _| seen.push(member.to_vec()));
                    cursor != 0
                } {}
                let mut expected: Vec<_> = (0..700).step_by(3).map(name).collect();
                seen.sort();
                expected.sort();
                assert_eq!(seen, expected);
            }
        }
    }
}
