//! A set's entries in whichever form suits their number, converted as that changes.
//!
//! Users see Redis's rule: a set is *packed* while it is within two limits, on the number of members and on their
//! length. The form in memory has limits of its own, since a leaf holds long members as well as a tree does, and
//! no more than 128 of any. So a member just over the limit causes no conversion, and a high limit never makes a
//! write slow.
//!
//! A small set with keys of one word is [`tiny`] if its policy allows that, and any other is one leaf. Users see no difference between the two.

use super::btree::{Hint, Tree};
use super::flags::Flags;
use super::packed::Packed;
use super::skiplist::ExpiringList;
use super::stamp::{Edition, Stamp};
use super::tiny::{self, Tiny, TinyForm};
use super::{Direction, Encoding, Ordered, Policy};
use crate::alloc::{Alloc, Box, Mover};
use crate::error::{Result, Verdict, ensure};
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;
use std::convert::Infallible;
use std::ops::{ControlFlow, Range, RangeInclusive};

/// An empty set is always a `Leaf`, which then takes no memory. So the other forms are never empty.
pub(super) enum Form<const N: usize> {
    /// Only where `N` is 1.
    Tiny(TinyForm<N>),
    Leaf(Packed<N>),
    Tree(Box<Tree<N>>),
    Skiplist(Box<ExpiringList<N>>),
}

pub(crate) struct Store<const N: usize> {
    pub(super) form: Form<N>,
    pub(super) policy: Policy,
    pub(super) flags: Flags,
}

macro_rules! on_form {
    ($form:expr, $it:ident => $body:expr) => {
        match $form {
            // The guard spares wider keys a copy of the code.
            Form::Tiny($it) if N == 1 => $body,
            Form::Tiny(_) => unreachable!("only keys of one word are tiny"),
            Form::Leaf($it) => $body,
            Form::Tree($it) => $body,
            Form::Skiplist($it) => $body,
        }
    };
}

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

/// The size of the hash space in which a scan's cursor moves.
const POSITIONS: u64 = 1 << 32;
/// A scan stops only at multiples of this.
pub const SCAN_STEP: u64 = 1 << 12;

/// Reading.
impl<const N: usize> Store<N> {
    pub fn new(alloc: Alloc, policy: Policy) -> Self {
        Self { form: Form::Leaf(Packed::new(alloc)), policy, flags: Flags::new(policy.packs(0, 0)) }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        on_form!(&self.form, it => it.len())
    }

    pub fn alloc(&self) -> Alloc {
        on_form!(&self.form, it => it.alloc())
    }

    pub fn policy(&self) -> Policy {
        self.policy
    }

    pub fn heap_bytes(&self) -> usize {
        on_form!(&self.form, it => it.heap_bytes())
    }

    pub fn encoding(&self) -> Encoding {
        if self.flags.is_packed() { Encoding::Packed } else { self.policy.large() }
    }

    #[inline(always)]
    pub fn key(&self, member: Member) -> Option<ScoreKey<N>> {
        match &self.form {
            Form::Tree(tree) => tree.key(member),
            _ => self.key_in_other_form(member.bytes, member.hash),
        }
    }

    /// The other forms are kept out of line, to leave the registers to the tree.
    #[inline(never)]
    fn key_in_other_form(&self, bytes: &[u8], hash: Hash) -> Option<ScoreKey<N>> {
        assert!(!matches!(self.form, Form::Tree(_)));
        on_form!(&self.form, it => it.key(Member { bytes, hash }))
    }

    /// Looks up at most [`BATCH`](super::BATCH) members, with their cache misses overlapped.
    pub fn keys(&self, members: &[Member], keys: &mut [Option<ScoreKey<N>>]) {
        on_form!(&self.form, it => it.keys(members, keys))
    }

    #[inline(never)]
    pub fn rank(&self, member: Member) -> Option<(usize, ScoreKey<N>)> {
        on_form!(&self.form, it => it.rank(member))
    }

    /// The same, with a copy of the code for a tree.
    #[inline(always)]
    pub fn rank_inlined(&self, member: Member) -> Option<(usize, ScoreKey<N>)> {
        match &self.form {
            Form::Tree(tree) => tree.rank(member),
            _ => self.rank(member),
        }
    }

    /// How many entries sort before `(key, member)`.
    pub fn lower_bound(&self, key: ScoreKey<N>, member: &[u8]) -> usize {
        on_form!(&self.form, it => it.lower_bound(key, member))
    }

    /// Visits the entries at `ranks` until `visit` fails.
    #[inline]
    pub fn walk<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        mut visit: impl FnMut(&[u8], ScoreKey<N>) -> Result<(), E>,
    ) -> Result<(), E> {
        if ranks.is_empty() {
            return Ok(());
        }
        on_form!(&self.form, it => it.walk(ranks, direction, &mut visit))
    }

    /// Passes the entry at `rank` to `read`.
    #[inline(always)]
    pub fn with_entry<T>(&self, rank: usize, read: impl FnMut(&[u8], ScoreKey<N>) -> T) -> T {
        match &self.form {
            Form::Tree(tree) => tree.with_entry(rank, read),
            _ => self.with_entry_in_other_form(rank, read),
        }
    }

    #[inline(never)]
    fn with_entry_in_other_form<T>(&self, rank: usize, read: impl FnMut(&[u8], ScoreKey<N>) -> T) -> T {
        assert!(!matches!(self.form, Form::Tree(_)));
        on_form!(&self.form, it => it.with_entry(rank, read))
    }

    /// A small set has no room for one.
    #[inline(always)]
    fn stamp(&self) -> Option<&Stamp> {
        match &self.form {
            Form::Tree(tree) => Some(&tree.stamp),
            Form::Skiplist(list) => Some(&list.stamp),
            Form::Leaf(_) | Form::Tiny(_) => None,
        }
    }

    pub fn edition(&self) -> Option<Edition> {
        self.stamp().map(Stamp::edition)
    }

    /// Whether this is the store that had that edition, and it has not changed since.
    #[inline(always)]
    pub fn is_still(&self, edition: Edition) -> bool {
        self.stamp().is_some_and(|stamp| stamp.is(edition))
    }

    /// Visits all entries, ascending.
    pub fn for_each(&self, mut visit: impl FnMut(&[u8], ScoreKey<N>)) {
        let Ok(()) = self.walk(0..self.len(), Direction::Ascending, |member, key| {
            visit(member, key);
            Ok::<(), Infallible>(())
        });
    }

    /// Visits the keys at `ranks`, ascending, without decoding members.
    pub fn each_key(&self, ranks: Range<usize>, visit: impl FnMut(ScoreKey<N>)) {
        if !ranks.is_empty() {
            on_form!(&self.form, it => it.each_key(ranks, visit));
        }
    }

    /// How many different first fields there are at `ranks`.
    pub fn distinct_first_fields(&self, ranks: Range<usize>) -> usize {
        if ranks.is_empty() { 0 } else { on_form!(&self.form, it => it.distinct_first_fields(ranks)) }
    }

    /// Visits about `count` entries from `cursor` on, and gives the next cursor, which is 0 at the end.
    ///
    /// The cursor is a position in hash space, so it means the same after any write or conversion.
    pub fn scan(&self, cursor: u64, count: usize, visit: &mut dyn FnMut(&[u8], ScoreKey<N>)) -> u64 {
        if self.flags.is_packed() {
            self.for_each(visit);
            return 0;
        }
        let step = POSITIONS.saturating_mul(count as u64).div_ceil(self.len().max(1) as u64);
        let end = cursor.saturating_add(step).min(POSITIONS).next_multiple_of(SCAN_STEP);
        if cursor < end {
            let positions = cursor as u32..=(end - 1) as u32;
            match &self.form {
                Form::Tree(tree) => tree.scan(positions, visit),
                Form::Skiplist(list) => list.members.scan(positions, visit),
                Form::Leaf(packed) => packed.scan(positions, visit),
                Form::Tiny(tiny) => tiny.scan(positions, visit),
            }
        }
        end % POSITIONS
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

/// Writing. Each write that has an effect marks the store as changed.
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
    fn after_removal(&mut self) {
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
    pub(super) fn members_are_within(&self, limit: usize) -> bool {
        on_form!(&self.form, it => it.members_are_within(limit))
    }

    /// Whether no member is too long for a packed set.
    pub(super) fn members_are_short(&self) -> bool {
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

/// Deadlines. Each is before [`NEVER`](super::NEVER), which stands for none, and so is each `now`.
impl<const N: usize> Store<N> {
    #[inline(always)]
    pub fn earliest(&self) -> u64 {
        on_form!(&self.form, it => it.earliest())
    }

    pub fn earliest_after(&self, now: u64) -> u64 {
        on_form!(&self.form, it => it.earliest_after(now))
    }

    pub fn deadline(&self, member: Member) -> u64 {
        on_form!(&self.form, it => it.deadline(member))
    }

    /// Gives the deadline that the member had, or `None` if it is not in the set. Taking a deadline away needs no
    /// memory.
    pub fn set_deadline(&mut self, member: Member, deadline: u64) -> Result<Option<u64>> {
        let old = on_form!(&mut self.form, it => it.set_deadline(member, deadline))?;
        if old.is_some_and(|old| old != deadline) {
            self.set_changed(true);
        }
        Ok(old)
    }

    /// Visits the members whose deadline is in `times`, in no particular order, until `visit` fails.
    pub fn try_each_due<E>(
        &self,
        times: RangeInclusive<u64>,
        mut visit: impl FnMut(&[u8], u64) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut result = Ok(());
        if self.earliest() <= *times.end() && !times.is_empty() {
            on_form!(&self.form, it => it.each_due(times, &mut |member, deadline| {
                result = visit(member, deadline);
                if result.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            }));
        }
        result
    }

    /// Visits the members that have deadlines, ascending, until `visit` fails.
    pub fn walk_deadlines(&self, visit: &mut dyn FnMut(&[u8], u64) -> Result<()>) -> Result<()> {
        on_form!(&self.form, it => it.walk_deadlines(visit))
    }

    /// How many members are due. It may stop counting at any number from `enough` on.
    pub fn count_due(&self, now: u64, enough: usize) -> usize {
        if self.earliest() <= now { on_form!(&self.form, it => it.count_due(now, enough)) } else { 0 }
    }

    pub fn is_all_due(&self, now: u64) -> bool {
        on_form!(&self.form, it => it.is_all_due(now))
    }

    /// Removes the member that is first by deadline and then by its bytes. There is one, and another member too.
    pub fn remove_first_due(&mut self) {
        on_form!(&mut self.form, it => it.remove_first_due());
        self.after_removal();
    }

    /// Shows that member, and leaves it.
    pub fn with_first_due<T>(&mut self, read: impl FnOnce(&[u8], ScoreKey<N>) -> T) -> T {
        on_form!(&mut self.form, it => it.with_first_due(read))
    }

    /// Removes all members that are due and says how many, unless there are more than `limit`.
    pub fn purge_all_within(&mut self, now: u64, limit: usize) -> Option<usize> {
        let count = self.count_due(now, limit.saturating_add(1));
        if count > limit {
            return None;
        }
        if count == self.len() {
            self.clear();
        } else if count > 0 {
            on_form!(&mut self.form, it => it.remove_due(now, count));
            self.after_removal();
        }
        Some(count)
    }
}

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
