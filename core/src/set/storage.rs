//! A set's entries, under keys of one, two or five words.
//!
//! The encodings and the rules for writing are generic over that width, so `float` and `int` sets pay nothing for
//! the others. The two macros here pick the copy that a set needs.
//!
//! [`TypedSet`](super::TypedSet) is generic, so its methods are compiled in each crate that uses them. They reach the
//! encodings through methods of [`Storage`], here and beside each rule, which are not. Only short reads are inlined.

use crate::alloc::{Alloc, Box, Mover};
use crate::encoding::{Builder, Direction, Policy, Store};
use crate::error::{Result, Verdict};
use crate::hash::Member;
use crate::score::{Score, ScoreKey, ScoreType, ScoreValue, Seq, WIDE, WideKey};
use std::ops::Range;

pub(super) enum Storage {
    /// For `float` and `int`. Its policy says which.
    Narrow(Store<1>),
    /// For two fields, or one and `seq`.
    Pair(Box<Compound<2>>),
    Wide(Box<Compound<WIDE>>),
}

/// A store with keys of several words. It is in a block of its own, as a set's header has no room for more.
pub(super) struct Compound<const N: usize> {
    pub store: Store<N>,
    pub score_type: ScoreType,
    /// Above the number in every `seq`. Only the order of those matters, so there may be gaps.
    pub arrivals: u64,
}

/// Evaluates `$body` with the store of `&storage` or `&mut storage`.
macro_rules! on_store {
    ($storage:expr, mut $store:ident => $body:expr) => {
        match $storage {
            $crate::set::storage::Storage::Narrow($store) => $body,
            $crate::set::storage::Storage::Pair(pair) => {
                let $store = &mut pair.store;
                $body
            }
            $crate::set::storage::Storage::Wide(wide) => {
                let $store = &mut wide.store;
                $body
            }
        }
    };
    ($storage:expr, $store:ident => $body:expr) => {
        match $storage {
            $crate::set::storage::Storage::Narrow($store) => $body,
            $crate::set::storage::Storage::Pair(pair) => {
                let $store = &pair.store;
                $body
            }
            $crate::set::storage::Storage::Wide(wide) => {
                let $store = &wide.store;
                $body
            }
        }
    };
}

/// Evaluates `$body` with an [`Editor`] for `&mut storage`.
macro_rules! on_editor {
    ($storage:expr, $editor:ident => $body:expr) => {
        match $storage {
            $crate::set::storage::Storage::Narrow(store) => {
                let $editor = &mut $crate::set::storage::Editor::narrow(store);
                $body
            }
            $crate::set::storage::Storage::Pair(pair) => {
                let $editor = &mut pair.editor();
                $body
            }
            $crate::set::storage::Storage::Wide(wide) => {
                let $editor = &mut wide.editor();
                $body
            }
        }
    };
}

pub(super) use {on_editor, on_store};

#[inline(always)]
fn narrow_type(store: &Store<1>) -> ScoreType {
    if store.policy().holds_ints() { ScoreType::INT } else { ScoreType::FLOAT }
}

/// This and the next have the hash and the tree's whole path in one function each, which is compiled only once.
#[inline(never)]
fn rank_in_narrow(store: &Store<1>, member: &[u8]) -> Option<usize> {
    Some(store.rank_inlined(Member::new(member))?.0)
}

#[inline(never)]
fn remove_from_narrow(store: &mut Store<1>, member: &[u8]) -> Option<ScoreKey<1>> {
    store.remove_inlined(Member::new(member))
}

impl Storage {
    /// Without entries.
    #[inline]
    pub fn new(score_type: ScoreType, alloc: Alloc, policy: Policy) -> Result<Self> {
        let policy = policy.holding_ints(score_type == ScoreType::INT);
        Ok(match score_type.words() {
            1 => Self::Narrow(Store::new(alloc, policy)),
            2 => Self::Pair(Compound::empty(score_type, alloc, policy)?),
            _ => Self::Wide(Compound::empty(score_type, alloc, policy)?),
        })
    }

    #[inline(always)]
    pub fn score_type(&self) -> ScoreType {
        match self {
            Self::Narrow(store) => narrow_type(store),
            Self::Pair(pair) => pair.score_type,
            Self::Wide(wide) => wide.score_type,
        }
    }

    /// Whether `S` can carry the scores.
    #[inline(always)]
    pub fn fits<S: ScoreValue>(&self) -> bool {
        match self {
            Self::Narrow(store) => narrow_type(store).fits::<S>(),
            _ => S::KINDS.is_none() || self.compound_type().fits::<S>(),
        }
    }

    #[inline(never)]
    fn compound_type(&self) -> ScoreType {
        self.score_type()
    }

    /// A look-up is much code, so only that for one word is inlined.
    #[inline(always)]
    pub fn score<S: ScoreValue>(&self, member: &[u8]) -> Option<S> {
        match self {
            Self::Narrow(store) => Some(narrow_type(store).score(store.key(Member::new(member))?)),
            _ => self.compound_score(member).map(S::from_score),
        }
    }

    #[inline(never)]
    fn compound_score(&self, member: &[u8]) -> Option<Score> {
        match self {
            Self::Narrow(_) => unreachable!("`score` takes these"),
            Self::Pair(pair) => Some(pair.score_type.score(pair.store.key(Member::new(member))?)),
            Self::Wide(wide) => Some(wide.score_type.score(wide.store.key(Member::new(member))?)),
        }
    }

    /// How many members sort before this one.
    #[inline]
    pub fn rank(&self, member: &[u8]) -> Option<usize> {
        match self {
            Self::Narrow(store) => rank_in_narrow(store, member),
            _ => self.compound_rank(member),
        }
    }

    #[inline(never)]
    fn compound_rank(&self, member: &[u8]) -> Option<usize> {
        on_store!(self, store => Some(store.rank(Member::new(member))?.0))
    }

    pub fn alloc(&self) -> Alloc {
        on_store!(self, store => store.alloc())
    }

    pub fn policy(&self) -> Policy {
        on_store!(self, store => store.policy())
    }

    #[inline]
    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Narrow(store) => store.heap_bytes(),
            Self::Pair(pair) => size_of_val(&**pair) + pair.store.heap_bytes(),
            Self::Wide(wide) => size_of_val(&**wide) + wide.store.heap_bytes(),
        }
    }

    /// Visits the entries at `ranks` until `visit` fails.
    #[inline]
    pub fn walk<E>(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        mut visit: impl FnMut(&[u8], WideKey) -> Result<(), E>,
    ) -> Result<(), E> {
        if let Self::Narrow(store) = self {
            return store.walk(
                ranks,
                direction,
                #[inline(always)]
                |member, key| visit(member, key.resize()),
            );
        }
        let mut failure = None;
        self.walk_compound(ranks, direction, &mut |member, key| {
            failure = visit(member, key).err();
            failure.is_none()
        });
        failure.map_or(Ok(()), Err)
    }

    /// Passes the entry at `rank` to `read`.
    #[inline(always)]
    pub fn with_entry<T>(&self, rank: usize, mut read: impl FnMut(&[u8], WideKey) -> T) -> T {
        match self {
            Self::Narrow(store) => store.with_entry(
                rank,
                #[inline(always)]
                move |member, key| read(member, key.resize()),
            ),
            _ => self.with_compound_entry(rank, read),
        }
    }

    #[inline(never)]
    fn with_compound_entry<T>(&self, rank: usize, mut read: impl FnMut(&[u8], WideKey) -> T) -> T {
        let mut result = None;
        self.walk_compound(rank..rank + 1, Direction::Ascending, &mut |member, key| {
            result = Some(read(member, key));
            false
        });
        result.expect("the rank is in bounds")
    }

    /// A walk is much code, so all visitors share this one. It goes on while they answer true.
    fn walk_compound(
        &self,
        ranks: Range<usize>,
        direction: Direction,
        visit: &mut dyn FnMut(&[u8], WideKey) -> bool,
    ) {
        let mut visit = |member: &[u8], key| if visit(member, key) { Ok(()) } else { Err(()) };
        let _ = match self {
            Self::Narrow(_) => unreachable!("`walk` takes these"),
            Self::Pair(pair) => pair.store.walk(ranks, direction, |member, key| visit(member, key.resize())),
            Self::Wide(wide) => wide.store.walk(ranks, direction, visit),
        };
    }

    #[inline]
    pub fn remove<S: ScoreValue>(&mut self, member: &[u8]) -> Option<S> {
        match self {
            Self::Narrow(store) => remove_from_narrow(store, member).map(|key| narrow_type(store).score(key)),
            _ => self.remove_compound(member).map(S::from_score),
        }
    }

    #[inline(never)]
    fn remove_compound(&mut self, member: &[u8]) -> Option<Score> {
        let score_type = self.score_type();
        on_store!(self, mut store => Some(score_type.score(store.remove(Member::new(member))?)))
    }

    pub fn remove_ranks(&mut self, ranks: Range<usize>) {
        on_store!(self, mut store => store.remove_ranks(ranks));
    }

    pub fn clear(&mut self) {
        on_store!(self, mut store => store.clear());
    }

    pub fn deadline(&self, member: &[u8]) -> u64 {
        on_store!(self, store => store.deadline(Member::new(member)))
    }

    /// See [`Store::set_deadline`].
    pub fn set_deadline(&mut self, member: &[u8], deadline: u64) -> Result<Option<u64>> {
        on_store!(self, mut store => store.set_deadline(Member::new(member), deadline))
    }

    pub fn verify(&self) -> Verdict {
        on_store!(self, store => store.verify())
    }

    /// With the deadlines.
    pub fn try_clone(&self) -> Result<Self> {
        match self {
            Self::Narrow(store) => store.try_clone().map(Self::Narrow),
            Self::Pair(pair) => pair.with_store(pair.store.try_clone()?).map(Self::Pair),
            Self::Wide(wide) => wide.with_store(wide.store.try_clone()?).map(Self::Wide),
        }
    }

    /// The entries at `ranks`, without their deadlines, under the options of `like`.
    pub fn copy(&self, ranks: Range<usize>, like: &Self) -> Result<Self> {
        let (alloc, policy) = (like.alloc(), like.policy().holding_ints(self.policy().holds_ints()));
        match self {
            Self::Narrow(store) => store.copy(ranks, alloc, policy).map(Self::Narrow),
            Self::Pair(pair) => pair.with_store(pair.store.copy(ranks, alloc, policy)?).map(Self::Pair),
            Self::Wide(wide) => wide.with_store(wide.store.copy(ranks, alloc, policy)?).map(Self::Wide),
        }
    }

    /// See [`Store::relocate`].
    pub fn relocate(&mut self, step: usize, mover: &mut impl Mover) -> bool {
        match self {
            Self::Pair(pair) if step == 0 => mover.relocate_box(pair),
            Self::Wide(wide) if step == 0 => mover.relocate_box(wide),
            _ => {}
        }
        on_store!(self, mut store => store.relocate(step, mover))
    }
}

impl<const N: usize> Compound<N> {
    fn empty(score_type: ScoreType, alloc: Alloc, policy: Policy) -> Result<Box<Self>> {
        alloc.boxed(Self { store: Store::new(alloc, policy), score_type, arrivals: 0 })
    }

    fn with_store(&self, store: Store<N>) -> Result<Box<Self>> {
        store.alloc().boxed(Self { store, ..*self })
    }

    #[inline(always)]
    pub fn editor(&mut self) -> Editor<'_, N> {
        Editor { store: &mut self.store, score_type: self.score_type, arrivals: Some(&mut self.arrivals) }
    }
}

/// All that it takes to give members scores.
pub(super) struct Editor<'a, const N: usize> {
    pub store: &'a mut Store<N>,
    pub score_type: ScoreType,
    arrivals: Option<&'a mut u64>,
}

impl<'a> Editor<'a, 1> {
    #[inline(always)]
    pub fn narrow(store: &'a mut Store<1>) -> Self {
        Self { score_type: narrow_type(store), store, arrivals: None }
    }
}

impl<const N: usize> Editor<'_, N> {
    /// The key with the next `seq`, which its member keeps only if the write changes its score.
    #[inline(always)]
    pub fn arrive(&mut self, key: ScoreKey<N>) -> ScoreKey<N> {
        let Some(arrivals) = self.arrivals.as_deref_mut().filter(|_| N > 1) else { return key };
        *arrivals += 1;
        self.score_type.with_seq(key, self.score_type.seq_word(*arrivals - 1))
    }

    /// Replaces the entries with the `len` that `produce` pushes in the set's order. On failure they stay.
    #[inline(always)]
    pub fn rebuild(&mut self, len: usize, produce: impl FnOnce(&mut InOrder<N>) -> Result<()>) -> Result<()> {
        let builder = Builder::new(self.store.alloc(), self.store.policy(), len);
        // A cursor may still hold an earlier number, and must find that these entries came after it.
        let first = self.arrivals.as_deref().copied().unwrap_or(0);
        let mut in_order =
            InOrder { builder, score_type: self.score_type, first, pushed: 0, len: len as u64 };
        produce(&mut in_order)?;
        *self.store = in_order.builder.finish()?;
        if let Some(arrivals) = &mut self.arrivals {
            **arrivals = first + len as u64;
        }
        Ok(())
    }
}

/// A [`Builder`] that numbers `seq` afresh, so that equal scores keep the order in which they are pushed.
pub(super) struct InOrder<const N: usize> {
    builder: Builder<N>,
    score_type: ScoreType,
    /// The number of the earliest arrival.
    first: u64,
    pushed: u64,
    len: u64,
}

impl<const N: usize> InOrder<N> {
    #[inline(always)]
    pub fn push(&mut self, member: &[u8], key: ScoreKey<N>) -> Result<()> {
        let is_reversed = self.score_type.seq() == Seq::LaterFirst;
        let arrival = if is_reversed { self.len - 1 - self.pushed } else { self.pushed };
        self.pushed += 1;
        self.builder
            .push(member, self.score_type.with_seq(key, self.score_type.seq_word(self.first + arrival)))
    }
}
