//! Copying a store, and converting it to another form, which is done by building a copy.

use super::build::Builder;
use super::flags::Flags;
use super::store::{Form, Store};
use super::tiny;
use super::{CONVERTIBLE_MAX, Encoding, NEVER, Ordered, Policy};
use crate::alloc::Alloc;
use crate::error::Result;
use crate::hash::Member;
use crate::score::ScoreKey;
use std::ops::Range;

/// The bytes up to which a shrunken set of long members becomes one leaf. Above them, a tree's own parts hardly count.
const CHEAP_TO_COPY: usize = 2 * CONVERTIBLE_MAX;

impl<const N: usize> Store<N> {
    /// A new store with the entries at `ranks`, without their deadlines.
    pub fn copy(&self, ranks: Range<usize>, alloc: Alloc, policy: Policy) -> Result<Self> {
        let mut builder = Builder::new(alloc, policy, ranks.len());
        builder.extend(self, ranks)?;
        builder.finish()
    }

    /// A new store with the same entries and deadlines.
    pub fn try_clone(&self) -> Result<Self> {
        match &self.form {
            // A smaller tree might take another form if it were built now.
            Form::Tree(tree) if tree.len() > usize::from(self.policy.packed_entries) => Ok(Self {
                form: Form::Tree(tree.try_clone()?),
                policy: self.policy,
                flags: Flags::new(false),
            }),
            _ => self.rebuilt(),
        }
    }

    /// The same, built afresh in the form that suits them.
    fn rebuilt(&self) -> Result<Self> {
        let mut clone = self.copy(0..self.len(), self.alloc(), self.policy)?;
        clone.copy_deadlines(self)?;
        Ok(clone)
    }

    fn copy_deadlines(&mut self, source: &Self) -> Result<()> {
        source.try_each_due(0..=NEVER - 1, |member, deadline| {
            self.set_deadline(Member::new(member), deadline).map(drop)
        })
    }

    /// Converts to a larger form and adds a new member, or does neither.
    #[cold]
    pub(super) fn convert_and_add(&mut self, member: Member, key: ScoreKey<N>) -> Result<()> {
        let rank = self.lower_bound(key, member.bytes);
        // The builder does not see the deadlines, and could make a tiny set that the next add would have to convert again.
        let policy = if self.earliest() == NEVER { self.policy } else { self.policy.without_tiny() };
        let mut builder = Builder::new(self.alloc(), policy, self.len() + 1);
        builder.extend(self, 0..rank)?;
        builder.push(member.bytes, key)?;
        builder.extend(self, rank..self.len())?;
        let mut larger = builder.finish()?;
        larger.copy_deadlines(self)?;
        self.form = larger.form;
        if member.bytes.len() > tiny::LONGEST {
            self.flags.note_long_member();
        }
        Ok(())
    }

    /// Converts a set that has shrunk to one leaf or to the tiny form, if that is worth it. Without memory, the set keeps its form.
    #[inline(never)]
    pub(super) fn pack(&mut self) {
        let is_oversized = match self.form {
            Form::Tiny(_) => false,
            Form::Leaf(_) => {
                self.policy.allows_tiny::<N>()
                    && self.len() <= tiny::TINY_AGAIN
                    && !self.flags.had_long_member()
                    && self.members_are_within(tiny::LONGEST)
            }
            Form::Tree(_) => self.policy.form_for(2 * self.len(), 0) == Encoding::Packed,
            Form::Skiplist(_) => true,
        };
        self.flags.set_packed(self.flags.is_packed() || self.members_are_short());
        // Many long members stay where they are. They are dear to copy, and a longer one may undo the work.
        if is_oversized
            && (self.flags.is_packed() || self.heap_bytes() <= CHEAP_TO_COPY)
            && self.members_are_within(CONVERTIBLE_MAX)
            && let Ok(smaller) = self.rebuilt()
        {
            self.form = smaller.form;
        }
    }
}
