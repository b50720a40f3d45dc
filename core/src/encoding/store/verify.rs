//! What tests and checks ask of a store.

use super::{Form, Store};
use crate::encoding::{Direction, Ordered};
use crate::error::{Verdict, ensure};
use crate::hash::Member;

impl<const N: usize> Store<N> {
    pub fn dictionary_bytes(&self) -> usize {
        if let Form::Tree(tree) = &self.form { tree.dictionary_bytes() } else { 0 }
    }

    /// See [`Tree::count_leaves_by_dictionary`].
    pub fn count_leaves_by_dictionary(&self) -> [usize; 3] {
        if let Form::Tree(tree) = &self.form { tree.count_leaves_by_dictionary() } else { [0; 3] }
    }

    pub fn verify(&self) -> Verdict {
        on_form!(&self.form, it => it.verify())?;
        if self.flags.is_packed() {
            let fits = self.policy.packs(self.len(), 0) && self.members_are_short();
            ensure(fits, "a packed set is over its limits")?;
        }
        // A search only finds every entry at its own rank if the entries are in order.
        let mut rank = 0;
        self.walk(0..self.len(), Direction::Ascending, |member, key| -> Verdict {
            ensure(self.rank(Member::new(member)) == Some((rank, key)), "a member is not found at its rank")?;
            ensure(self.lower_bound(key, member) == rank, "an entry is out of order")?;
            rank += 1;
            Ok(())
        })?;
        ensure(rank == self.len(), "the length is wrong")
    }
}
