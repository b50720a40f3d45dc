//! Adding, updating and removing a store's entries. Each write that has an effect marks the store as changed.

use super::{Form, Store};
use crate::alloc::Mover;
use crate::encoding::btree::Hint;
use crate::encoding::tiny::{self, Tiny, TinyForm};
use crate::encoding::{Encoding, Ordered};
use crate::error::Result;
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use std::ops::Range;

/// What the caller of [`Store::upsert`] has decided.
pub(crate) trait Decision<const N: usize> {
    /// The key to give the member, if any.
    fn new_key(&self) -> Option<ScoreKey<N>>;
}

#[cfg(test)]
impl<const N: usize> Decision<N> for Option<ScoreKey<N>> {
    fn new_key(&self) -> Self {
        *self
    }
}

/// Loading ahead what a write to one member will need. Only a tree has misses worth hiding.
impl<const N: usize> Store<N> {
    #[inline(always)]
    pub fn prefetch_bucket(&self, hash: Hash) {
        if let Form::Tree(tree) = &self.form {
            tree.prefetch_bucket(hash);
        }
    }

    /// Waits for the bucket.
    #[inline(always)]
    pub fn prefetch_member(&self, hash: Hash) {
        if let Form::Tree(tree) = &self.form {
            tree.prefetch_member(hash);
        }
    }

    /// Finds where `(key, member)` would go, for an upsert on this store. Meanwhile the member's bucket is loading.
    #[inline(always)]
    pub fn hint(&self, key: ScoreKey<N>, member: Member) -> Option<Hint<N>> {
        if let Form::Tree(tree) = &self.form { Some(tree.hint(key, member)) } else { None }
    }

    /// The same in steps, none of which waits for memory. Two calls of `advance_hint` complete it.
    #[inline(always)]
    pub fn start_hint(&self, key: ScoreKey<N>, member: &[u8]) -> Option<Hint<N>> {
        if let Form::Tree(tree) = &self.form { Some(tree.start_hint(key, member)) } else { None }
    }

    #[inline(always)]
    pub fn advance_hint(&self, hint: &mut Option<Hint<N>>, member: &[u8]) {
        if let (Form::Tree(tree), Some(hint)) = (&self.form, hint) {
            tree.advance_hint(hint, member);
        }
    }
}

impl<const N: usize> Store<N> {
    #[inline]
    pub fn is_changed(&self) -> bool {
        self.flags.is_changed()
    }

    #[inline(always)]
    pub fn set_changed(&mut self, is_changed: bool) {
        self.flags.set_changed(is_changed);
        match &mut self.form {
            Form::Tree(tree) if is_changed => tree.stamp.wipe(),
            Form::Skiplist(list) if is_changed => list.stamp.wipe(),
            _ => {}
        }
    }

    /// Looks `member` up, and does as `decide` says for the key that it has. On failure the entries are unchanged.
    /// Members may have been added or updated since the hint was made, but none removed.
    #[inline(always)]
    pub fn upsert<D: Decision<N>>(
        &mut self,
        member: Member,
        hint: Option<&Hint<N>>,
        decide: impl FnOnce(Option<ScoreKey<N>>) -> Result<D>,
    ) -> Result<D> {
        match &mut self.form {
            // Such a tree stays one, however it grows.
            Form::Tree(tree) if self.policy.large() == Encoding::BTree && !self.flags.is_packed() => {
                let old = tree.find_for_write(member);
                let decision = decide(old.map(|old| old.key))?;
                if let Some(key) = decision.new_key() {
                    tree.write(member, old, key, hint)?;
                    self.set_changed(true);
                }
                Ok(decision)
            }
            _ => self.upsert_in_any_form(member.bytes, member.hash, decide),
        }
    }

    #[inline(never)]
    fn upsert_in_any_form<D: Decision<N>>(
        &mut self,
        bytes: &[u8],
        hash: Hash,
        decide: impl FnOnce(Option<ScoreKey<N>>) -> Result<D>,
    ) -> Result<D> {
        let (len, mut decided) = (self.len(), None);
        self.write_in_any_form(Member { bytes, hash }, len, |old| {
            Ok(decided.insert((decide(old)?, old)).0.new_key())
        })?;
        let (decision, old) = decided.expect("each form asks");
        if decision.new_key().is_some() {
            self.set_changed(true);
            if old.is_none() && self.flags.is_packed() {
                self.flags.set_packed(self.policy.packs(len + 1, bytes.len()));
            }
        }
        Ok(decision)
    }

    /// A new member may take a store of `len` past a limit, and so to another form.
    #[inline(always)]
    fn write_in_any_form(
        &mut self,
        member: Member,
        len: usize,
        decide: impl FnOnce(Option<ScoreKey<N>>) -> Result<Option<ScoreKey<N>>>,
    ) -> Result<()> {
        let form_with_one_more = self.policy.form_for(len + 1, member.bytes.len());
        match &mut self.form {
            Form::Tree(tree) => {
                let old = tree.find_for_write(member);
                match (old, decide(old.map(|old| old.key))?) {
                    (_, None) => {}
                    (None, Some(key)) if form_with_one_more == Encoding::Skiplist => {
                        self.convert_and_add(member, key)?
                    }
                    (_, Some(key)) => tree.write(member, old, key, None)?,
                }
            }
            Form::Skiplist(list) => list.members.upsert(member, decide)?,
            Form::Tiny(tiny) if N == 1 => {
                let found = tiny.find(member);
                let stays_tiny =
                    form_with_one_more == Encoding::Packed && tiny.has_room_for(member.bytes.len());
                match (found, decide(found.map(|(_, word)| ScoreKey([word]).resize()))?) {
                    (_, None) => {}
                    (Some((rank, _)), Some(key)) => tiny.set_word(rank, member.bytes, key.first())?,
                    (None, Some(key)) if stays_tiny => tiny.insert(member, key.first())?,
                    (None, Some(key)) => self.convert_and_add(member, key)?,
                }
            }
            Form::Tiny(_) => unreachable!("only keys of one word are tiny"),
            Form::Leaf(packed) => {
                let found = packed.find(member).map(|(leaf, slot)| (slot, leaf.key(slot)));
                match (found, decide(found.map(|(_, key)| key))?) {
                    (_, None) => {}
                    (Some((slot, _)), Some(key)) => packed.set_key(slot, member, key)?,
                    (None, Some(key)) if len == 0 && self.policy.is_tiny::<N>(1, member.bytes.len()) => {
                        let tiny = Tiny::of_one(packed.alloc(), member.bytes, key.first())?;
                        self.form = Form::Tiny(TinyForm(tiny));
                    }
                    (None, Some(key)) if form_with_one_more == Encoding::Packed => {
                        packed.insert(member, key)?
                    }
                    (None, Some(key)) => self.convert_and_add(member, key)?,
                }
            }
        }
        Ok(())
    }

    /// Like [`remove`](Self::remove), with a copy of the code for a tree that is sure to stay one.
    #[inline(always)]
    pub fn remove_inlined(&mut self, member: Member) -> Option<ScoreKey<N>> {
        match &mut self.form {
            Form::Tree(tree) if tree.len() > 1 + usize::from(self.policy.packed_entries) => {
                tree.remove(member).inspect(|_| self.set_changed(true))
            }
            _ => self.remove(member),
        }
    }

    /// Never needs memory.
    #[inline(never)]
    pub fn remove(&mut self, member: Member) -> Option<ScoreKey<N>> {
        if self.len() == 1 {
            return self.key(member).inspect(|_| self.clear());
        }
        on_form!(&mut self.form, it => it.remove(member)).inspect(|_| self.after_removal())
    }

    /// Never needs memory.
    pub fn remove_ranks(&mut self, ranks: Range<usize>) {
        if ranks.len() == self.len() {
            self.clear();
        } else if !ranks.is_empty() {
            on_form!(&mut self.form, it => it.remove_ranks(ranks));
            self.after_removal();
        }
    }

    pub fn clear(&mut self) {
        let is_changed = self.is_changed() || self.len() > 0;
        *self = Self::new(self.alloc(), self.policy);
        self.set_changed(is_changed);
    }

    /// A set goes back at half of a limit, so that one near the limit does not convert back and forth.
    #[inline]
    pub(super) fn after_removal(&mut self) {
        self.set_changed(true);
        let has_smallest_form = match &mut self.form {
            // An owner that wants tiny sets also wants a shrinking leaf to stay as small as one.
            Form::Leaf(packed) if self.policy.allows_tiny::<N>() => {
                packed.keep_tight();
                packed.len() > tiny::TINY_AGAIN
            }
            Form::Leaf(_) | Form::Tiny(_) => true,
            _ => false,
        };
        if !(has_smallest_form && self.flags.is_packed())
            && 2 * self.len() <= usize::from(self.policy.packed_entries)
        {
            self.pack();
        }
    }

    /// Whether no member is longer than `limit`.
    pub(in crate::encoding) fn members_are_within(&self, limit: usize) -> bool {
        on_form!(&self.form, it => it.members_are_within(limit))
    }

    /// Whether no member is too long for a packed set.
    pub(in crate::encoding) fn members_are_short(&self) -> bool {
        self.members_are_within(self.policy.packed_member_len as usize)
    }

    /// Offers a few blocks to `mover`, and says whether there are later steps.
    pub fn relocate(&mut self, step: usize, mover: &mut impl Mover) -> bool {
        match &mut self.form {
            Form::Tree(tree) if step == 0 => mover.relocate_box(tree),
            Form::Skiplist(list) if step == 0 => mover.relocate_box(list),
            _ => {}
        }
        on_form!(&mut self.form, it => it.relocate(step, mover))
    }
}
