//! One entry on its way into a leaf.

use super::outside::Outside;
use super::run::Run;
use super::window::Window;
use super::{Format, INSIDE_MAX};
use crate::alloc::Heap;
use crate::error::Result;
use crate::hash::Member;
use crate::score::ScoreKey;

pub(in crate::encoding) struct Item<'a> {
    pub key: ScoreKey,
    pub member: Member<'a>,
    pub(super) tag: u8,
    /// For a long member, the suffix that points to its block.
    pub(super) outside: Option<[u8; 9]>,
}

impl<'a> Item<'a> {
    #[inline]
    pub(super) fn new(key: ScoreKey, member: Member<'a>, outside: Option<Outside>) -> Self {
        Self { key, member, tag: member.hash.tag(), outside: outside.map(Outside::to_suffix) }
    }

    /// Makes an item of a new member for `store`, which must put it in a leaf or fail without doing so.
    #[inline]
    pub fn store<O: AsMut<Heap>, T>(
        owner: &mut O,
        key: ScoreKey,
        member: Member<'a>,
        store: impl FnOnce(&mut O, &Self) -> Result<T>,
    ) -> Result<T> {
        let long = member.bytes.len() > INSIDE_MAX;
        let outside = if long { Some(Outside::new(owner.as_mut(), member)?) } else { None };
        store(owner, &Self::new(key, member, outside)).inspect_err(|_| {
            if let Some(outside) = outside {
                // SAFETY: the block was made above, and no leaf took it.
                unsafe { outside.free(owner.as_mut()) }
            }
        })
    }

    /// The item as a run of one entry.
    pub fn run(&self) -> Run<'_> {
        let suffix = self.outside.as_ref().map_or(self.member.bytes, |suffix| suffix);
        let window = Window { base: self.key.0, shift: 0, width: 0 };
        Run {
            format: Format { window, marked: self.outside.is_some(), suffix_len: Some(suffix.len() as u8) },
            len: 1,
            tags: std::slice::from_ref(&self.tag),
            lens: &[],
            scores: &[0; 8],
            prefix: &[],
            suffixes: suffix,
        }
    }
}
