//! A reusable list of results.

use crate::alloc::{Alloc, Allocator, TryExtend, TryGrow, Vec};
use crate::error::Result;
use crate::score::{Score, ScoreType, ScoreValue, WideKey, word_to_float};
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::{fmt, ptr};

/// Laid out as C's `zset_entry`.
#[repr(C)]
pub struct RawEntry {
    /// While the list is being filled, and its bytes may move, this is an offset.
    member: *const u8,
    len: usize,
    /// NaN unless the score is one float.
    score: f64,
}

/// Members and scores copied out of a set. Each call that fills it replaces its contents, and leaves it empty
/// on failure. It keeps its memory, so reusing it stops allocating.
pub struct TypedList<S> {
    contents: Contents,
    score: PhantomData<S>,
}

/// The list for a [`ZSet`](crate::ZSet).
pub type List = TypedList<f64>;

/// The list for a set of any type.
pub type AnyList = TypedList<Score>;

struct Contents {
    entries: Vec<RawEntry>,
    /// The members, each followed by a zero byte for C's sake.
    bytes: Vec<u8>,
    score_type: ScoreType,
    /// The word of each field of each score, unless the entries have the scores.
    words: Vec<u64>,
}

// SAFETY: the entries point only into `bytes`, which the list owns.
unsafe impl Send for Contents {}
// SAFETY: as for `Send`, and nothing changes through `&self`.
unsafe impl Sync for Contents {}

impl<S: ScoreValue> TypedList<S> {
    /// An empty list in the global allocator.
    pub fn new() -> Self {
        Self::with_allocator(Allocator::default())
    }

    /// An empty list that takes its memory from `allocator`.
    pub fn with_allocator(allocator: Allocator) -> Self {
        let alloc = Alloc(allocator);
        let contents = Contents {
            entries: Vec::new_in(alloc),
            bytes: Vec::new_in(alloc),
            score_type: ScoreType::FLOAT,
            words: Vec::new_in(alloc),
        };
        Self { contents, score: PhantomData }
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.contents.entries.len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.contents.entries.is_empty()
    }

    /// The member and score at `index`.
    pub fn get(&self, index: usize) -> Option<(&[u8], S)> {
        (index < self.len()).then(|| self.read(index))
    }

    /// The members and scores, in order.
    pub fn iter(&self) -> ListIter<'_, S> {
        ListIter { list: self, indices: 0..self.len() }
    }

    #[inline]
    fn read(&self, index: usize) -> (&[u8], S) {
        let Contents { entries, bytes, score_type, words } = &self.contents;
        let entry = &entries[index];
        let member = &bytes[entry.member.addr() - bytes.as_ptr().addr()..][..entry.len];
        if S::KINDS.unwrap_or(*score_type).is_one_float() {
            return (member, S::from_score(entry.score.into()));
        }
        let (mut key, fields) = (WideKey::default(), score_type.fields());
        key.0[..fields].copy_from_slice(&words[index * fields..][..fields]);
        (member, score_type.score(key))
    }

    pub(crate) fn alloc(&self) -> Alloc {
        *self.contents.bytes.allocator()
    }

    pub(crate) fn raw_entries(&self) -> &[RawEntry] {
        &self.contents.entries
    }

    /// Whether `address` is in the memory that the next fill overwrites.
    pub(crate) fn holds(&self, address: *const u8) -> bool {
        self.contents.bytes.as_ptr_range().contains(&address)
    }

    /// Drops the entries outside `kept`.
    pub(crate) fn keep(&mut self, kept: std::ops::Range<usize>) {
        let Contents { entries, words, score_type, .. } = &mut self.contents;
        entries.truncate(kept.end);
        entries.drain(..kept.start);
        words.drain(..words.len().min(kept.start * score_type.fields()));
    }

    pub(crate) fn clear(&mut self) {
        self.contents.entries.clear();
        self.contents.bytes.clear();
        self.contents.words.clear();
    }

    /// Replaces the contents with what `produce` pushes, which is at least `least` entries. Their type must fit `S`.
    #[inline]
    pub(crate) fn fill<T>(
        &mut self,
        score_type: ScoreType,
        least: usize,
        produce: impl FnOnce(&mut Filler) -> Result<T>,
    ) -> Result<T> {
        self.clear();
        self.contents.score_type = score_type;
        self.contents.entries.try_grow(least)?;
        let result = produce(&mut Filler(&mut self.contents)).inspect_err(|_| self.clear());
        let base = self.contents.bytes.as_ptr();
        self.contents
            .entries
            .iter_mut()
            .for_each(|entry| entry.member = base.wrapping_add(entry.member.addr()));
        result
    }
}

pub struct Filler<'a>(&'a mut Contents);

impl Filler<'_> {
    /// Makes room for so many more entries, and so many bytes of their members.
    #[inline]
    pub fn reserve(&mut self, entries: usize, bytes: usize) -> Result<()> {
        self.0.entries.try_grow(entries)?;
        self.0.bytes.try_grow(bytes)
    }

    pub fn push(&mut self, member: &[u8], key: WideKey) -> Result<()> {
        let Contents { score_type, words, .. } = self.0;
        if score_type.is_one_float() {
            return self.push_float(member, word_to_float(key.first()));
        }
        for &word in &key.0[..score_type.fields()] {
            words.try_push(word)?;
        }
        self.push_float(member, f64::NAN)
    }

    /// All there is to do for a type that a double carries.
    #[inline(always)]
    pub fn push_float(&mut self, member: &[u8], score: f64) -> Result<()> {
        let Contents { entries, bytes, .. } = self.0;
        let (start, len) = (bytes.len(), member.len());
        bytes.try_extend_terminated(member)?;
        entries.try_push(RawEntry { member: ptr::without_provenance(start), len, score })
    }
}

/// The members and scores of a [`TypedList`], in order. The members are borrowed from the list.
#[derive(Clone)]
pub struct ListIter<'a, S = f64> {
    list: &'a TypedList<S>,
    indices: std::ops::Range<usize>,
}

impl<'a, S: ScoreValue> Iterator for ListIter<'a, S> {
    type Item = (&'a [u8], S);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.indices.next().map(|index| self.list.read(index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices.size_hint()
    }

    fn nth(&mut self, count: usize) -> Option<Self::Item> {
        self.indices.nth(count).map(|index| self.list.read(index))
    }
}

impl<S: ScoreValue> DoubleEndedIterator for ListIter<'_, S> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        self.indices.next_back().map(|index| self.list.read(index))
    }
}

impl<S: ScoreValue> ExactSizeIterator for ListIter<'_, S> {}

impl<S: ScoreValue> FusedIterator for ListIter<'_, S> {}

impl<S: ScoreValue> fmt::Debug for ListIter<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entries = self.clone().map(|(member, score)| (member.escape_ascii().to_string(), score));
        f.debug_list().entries(entries).finish()
    }
}

impl<'a, S: ScoreValue> IntoIterator for &'a TypedList<S> {
    type Item = (&'a [u8], S);
    type IntoIter = ListIter<'a, S>;

    fn into_iter(self) -> ListIter<'a, S> {
        self.iter()
    }
}

impl<S: ScoreValue> Default for TypedList<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: ScoreValue> fmt::Debug for TypedList<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().fmt(f)
    }
}
