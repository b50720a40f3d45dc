//! Building a store from entries in order, without searching for their places.

use super::btree::TreeBuilder;
use super::flags::Flags;
use super::leaf::Staged;
use super::packed::Packed;
use super::skiplist::ExpiringList;
use super::store::{Form, Store};
use super::tiny::{self, Draft, Tiny, TinyForm};
use super::{Direction, Encoding, MAX_MEMBERS, Policy};
use crate::alloc::{Alloc, Box};
use crate::error::{Error, Result};
use crate::hash::Member;
use crate::score::ScoreKey;
use std::ops::Range;

enum Target<const N: usize> {
    /// A tiny set of one member is made as soon as that arrives, so there is nothing left to push.
    Single(Tiny),
    Tiny(Draft),
    Leaf(Staged<N>),
    Tree(TreeBuilder<N>),
    Skiplist(Box<ExpiringList<N>>),
}

/// Takes entries in ascending order. Disorder and repeated members give [`Error::Corrupt`], so the entries may
/// come from untrusted data. After an error the builder can only be dropped.
pub(crate) struct Builder<const N: usize> {
    /// Made for the first entry, so that an empty store needs no memory.
    target: Option<Target<N>>,
    alloc: Alloc,
    policy: Policy,
    len: usize,
    pushed: usize,
    longest: usize,
}

impl<const N: usize> Builder<N> {
    /// For exactly `len` entries. No large allocation depends on that number before they have arrived.
    pub fn new(alloc: Alloc, policy: Policy, len: usize) -> Self {
        Self { target: None, alloc, policy, len, pushed: 0, longest: 0 }
    }

    fn start(alloc: Alloc, policy: Policy, len: usize, longest: usize) -> Result<Target<N>> {
        if len > MAX_MEMBERS {
            return Err(Error::TooManyMembers);
        }
        Ok(match policy.form_for(len, longest) {
            _ if policy.is_tiny::<N>(len, longest) => Target::Tiny(Draft::new(alloc, len)?),
            Encoding::Packed => Target::Leaf(Staged::new(alloc, len)?),
            Encoding::BTree => Target::Tree(TreeBuilder::new(alloc, policy.compression())?),
            Encoding::Skiplist => Target::Skiplist(alloc.boxed(ExpiringList::new(alloc)?)?),
        })
    }

    /// For the first entry, and for each whose member is longer than all before it.
    #[inline(never)]
    fn prepare_for(&mut self, member: &[u8], key: ScoreKey<N>) -> Result<()> {
        if self.target.is_some() {
            return self.admit_length(member.len());
        }
        self.longest = self.longest.max(member.len());
        self.target = Some(if self.len == 1 && self.policy.is_tiny::<N>(1, member.len()) {
            Target::Single(Tiny::of_one(self.alloc, member, key.first())?)
        } else {
            Self::start(self.alloc, self.policy, self.len, self.longest)?
        });
        Ok(())
    }

    /// Starts again if a member of this length calls for another form.
    #[cold]
    fn admit_length(&mut self, longest: usize) -> Result<()> {
        let form_for =
            |longest| (self.policy.form_for(self.len, longest), self.policy.is_tiny::<N>(self.len, longest));
        if form_for(longest) == form_for(self.longest) {
            self.longest = longest;
            return Ok(());
        }
        let fresh = Self { longest, ..Self::new(self.alloc, self.policy, self.len) };
        let so_far = std::mem::replace(self, fresh).finish()?;
        self.extend(&so_far, 0..so_far.len())
    }

    #[inline]
    pub fn push(&mut self, member: &[u8], key: ScoreKey<N>) -> Result<()> {
        assert!(self.pushed < self.len, "no more entries come than were announced");
        if self.target.is_none() || member.len() > self.longest {
            self.prepare_for(member, key)?;
        }
        self.pushed += 1;
        match self.target.as_mut().expect("it has been prepared") {
            Target::Tree(tree) => tree.push(member, key),
            Target::Skiplist(list) => list.members.append(Member::new(member), key),
            Target::Tiny(draft) if N == 1 => draft.push(member, key.first()),
            Target::Tiny(_) => unreachable!("only keys of one word are tiny"),
            Target::Single(_) => Ok(()),
            Target::Leaf(staged) => {
                staged.check_order(member, key)?;
                staged.push(member, key)
            }
        }
    }

    pub fn extend(&mut self, source: &Store<N>, ranks: Range<usize>) -> Result<()> {
        // Through one copy of `push`, rather than one for each form of the source.
        source.walk(
            ranks,
            Direction::Ascending,
            #[inline(never)]
            |member, key| self.push(member, key),
        )
    }

    pub fn finish(self) -> Result<Store<N>> {
        let form = match self.target {
            None => Form::Leaf(Packed::new(self.alloc)),
            Some(Target::Single(tiny)) => Form::Tiny(TinyForm(tiny)),
            Some(Target::Tiny(draft)) => Form::Tiny(TinyForm(draft.finish()?)),
            Some(Target::Leaf(staged)) => {
                let packed = Packed::of(staged)?;
                let may_be_tiny = self.policy.allows_tiny::<N>() && self.longest <= tiny::LONGEST;
                match if may_be_tiny { packed.as_smaller_tiny()? } else { None } {
                    Some(tiny) => Form::Tiny(TinyForm(tiny)),
                    None => Form::Leaf(packed),
                }
            }
            Some(Target::Tree(tree)) => Form::Tree(tree.finish()?),
            Some(Target::Skiplist(list)) => Form::Skiplist(list),
        };
        Ok(Store {
            form,
            policy: self.policy,
            flags: Flags::new(self.policy.packs(self.pushed, self.longest)),
        })
    }
}
