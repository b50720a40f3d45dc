//! A set's entries, under keys of one word or of five.
//!
//! The encodings and the rules for writing are generic over that width, so `float` and `int` sets pay nothing for
//! the others. The two macros here pick the copy that a set needs.
//!
//! [`TypedSet`](super::TypedSet) is generic, so its methods are compiled in each crate that uses them. They reach the
//! encodings through methods of [`Storage`], here and beside each rule, which are not. Only short reads are inlined.

use crate::alloc::{Alloc, Box, Mover};
use crate::encoding::{Builder, Policy, Store};
use crate::error::{Result, Verdict};
use crate::hash::Member;
use crate::score::{ScoreKey, ScoreType, Seq, WIDE, WideKey};
use std::ops::Range;

pub(super) enum Storage {
    /// For `float` and `int`. Its policy says which.
    Narrow(Store<1>),
    /// In a block of its own, as a set's header has no room for more.
    Wide(Box<Wide>),
}

pub(super) struct Wide {
    pub store: Store<WIDE>,
    pub score_type: ScoreType,
    /// Above the number in every `seq`. Only the order of those matters, so there may be gaps.
    pub arrivals: u64,
}

/// Evaluates `$body` with the store of `&storage` or `&mut storage`.
macro_rules! on_store {
    ($storage:expr, mut $store:ident => $body:expr) => {
        match $storage {
            $crate::set::storage::Storage::Narrow($store) => $body,
            $crate::set::storage::Storage::Wide(wide) => {
                let $store = &mut wide.store;
                $body
            }
        }
    };
    ($storage:expr, $store:ident => $body:expr) => {
        match $storage {
            $crate::set::storage::Storage::Narrow($store) => $body,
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
            $crate::set::storage::Storage::Wide(wide) => {
                let $editor = &mut $crate::set::storage::Editor::wide(wide);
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

impl Storage {
    /// Without entries.
    pub fn new(score_type: ScoreType, alloc: Alloc, policy: Policy) -> Result<Self> {
        let policy = policy.holding_ints(score_type == ScoreType::INT);
        Ok(if score_type.is_narrow() {
            Self::Narrow(Store::new(alloc, policy))
        } else {
            Self::Wide(alloc.boxed(Wide { store: Store::new(alloc, policy), score_type, arrivals: 0 })?)
        })
    }

    #[inline(always)]
    pub fn score_type(&self) -> ScoreType {
        match self {
            Self::Narrow(store) => narrow_type(store),
            Self::Wide(wide) => wide.score_type,
        }
    }

    pub fn alloc(&self) -> Alloc {
        on_store!(self, store => store.alloc())
    }

    pub fn policy(&self) -> Policy {
        on_store!(self, store => store.policy())
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Narrow(store) => store.heap_bytes(),
            Self::Wide(wide) => size_of::<Wide>() + wide.store.heap_bytes(),
        }
    }

    pub fn remove(&mut self, member: &[u8]) -> Option<WideKey> {
        on_store!(self, mut store => store.remove(Member::new(member)).map(ScoreKey::resize))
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
            Self::Wide(wide) => wide.with_store(wide.store.try_clone()?),
        }
    }

    /// The entries at `ranks`, without their deadlines, under the options of `like`.
    pub fn copy(&self, ranks: Range<usize>, like: &Self) -> Result<Self> {
        let (alloc, policy) = (like.alloc(), like.policy().holding_ints(self.policy().holds_ints()));
        match self {
            Self::Narrow(store) => store.copy(ranks, alloc, policy).map(Self::Narrow),
            Self::Wide(wide) => wide.with_store(wide.store.copy(ranks, alloc, policy)?),
        }
    }

    /// See [`Store::relocate`].
    pub fn relocate(&mut self, step: usize, mover: &mut impl Mover) -> bool {
        if let (0, Self::Wide(wide)) = (step, &mut *self) {
            mover.relocate_box(wide);
        }
        on_store!(self, mut store => store.relocate(step, mover))
    }
}

impl Wide {
    fn with_store(&self, store: Store<WIDE>) -> Result<Storage> {
        Ok(Storage::Wide(store.alloc().boxed(Self { store, ..*self })?))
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

impl<'a> Editor<'a, WIDE> {
    #[inline(always)]
    pub fn wide(wide: &'a mut Wide) -> Self {
        Self { store: &mut wide.store, score_type: wide.score_type, arrivals: Some(&mut wide.arrivals) }
    }
}

impl<const N: usize> Editor<'_, N> {
    /// The key with the next `seq`, which its member keeps only if the write changes its score.
    #[inline(always)]
    pub fn arrive(&mut self, key: ScoreKey<N>) -> ScoreKey<N> {
        let Some(arrivals) = self.arrivals.as_deref_mut().filter(|_| N > 1) else { return key };
        *arrivals += 1;
        key.with_seq(self.score_type.seq_word(*arrivals - 1))
    }

    /// Replaces the entries with the `len` that `produce` pushes in the set's order. On failure they stay.
    #[inline(always)]
    pub fn rebuild(&mut self, len: usize, produce: impl FnOnce(&mut InOrder<N>) -> Result<()>) -> Result<()> {
        let builder = Builder::new(self.store.alloc(), self.store.policy(), len);
        let mut in_order = InOrder { builder, score_type: self.score_type, pushed: 0, len: len as u64 };
        produce(&mut in_order)?;
        *self.store = in_order.builder.finish()?;
        if let Some(arrivals) = &mut self.arrivals {
            **arrivals = len as u64;
        }
        Ok(())
    }
}

/// A [`Builder`] that numbers `seq` afresh, so that equal scores keep the order in which they are pushed.
pub(super) struct InOrder<const N: usize> {
    builder: Builder<N>,
    score_type: ScoreType,
    pushed: u64,
    len: u64,
}

impl<const N: usize> InOrder<N> {
    #[inline(always)]
    pub fn push(&mut self, member: &[u8], key: ScoreKey<N>) -> Result<()> {
        let is_reversed = self.score_type.seq() == Seq::LaterFirst;
        let arrival = if is_reversed { self.len - 1 - self.pushed } else { self.pushed };
        self.pushed += 1;
        self.builder.push(member, key.with_seq(self.score_type.seq_word(arrival)))
    }
}
