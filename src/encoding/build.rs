//! Building a store from entries in order, without searching for their places.

use super::btree::TreeBuilder;
use super::leaf::{Growth, Item, Leaf, Plan};
use super::packed::Packed;
use super::skiplist::Skiplist;
use super::{Direction, Encoding, MAX_MEMBERS, Ordered, Policy, Store};
use crate::alloc::{Alloc, Box, Heap};
use crate::error::{Error, Result};
use crate::hash::Member;
use crate::score::ScoreKey;
use std::ops::Range;

/// Appends an item to a leaf that only collects entries for the encoder.
#[inline(always)]
pub(super) fn stage(leaf: &mut Leaf, heap: &mut Heap, item: &Item) -> Result<()> {
    leaf.insert(heap, leaf.len(), item, Growth::unlimited(leaf.len() + 1)).map(drop)
}

/// Fails unless `(key, member)` sorts after all that is in `leaf`.
#[inline(always)]
pub(super) fn check_order(leaf: &Leaf, key: ScoreKey, member: &[u8]) -> Result<()> {
    let run = leaf.run();
    let follows = |last| run.key(last).cmp(&key).then_with(|| run.member(last).compare(member)).is_lt();
    if run.len().checked_sub(1).is_none_or(follows) { Ok(()) } else { Err(Error::Corrupt) }
}

enum Target {
    Packed(Packed),
    Tree(TreeBuilder),
    Skiplist(Box<Skiplist>),
}

/// Takes entries in ascending order. Disorder and repeated members give [`Error::Corrupt`], so the entries may
/// come from untrusted data. After an error the builder can only be dropped.
pub(crate) struct Builder {
    target: Target,
    policy: Policy,
    expected: usize,
    len: usize,
}

impl Builder {
    /// `expected` is a hint. It steers the choice of encoding, and no large allocation depends on it.
    pub fn new(alloc: Alloc, policy: Policy, expected: usize) -> Self {
        Self { target: Target::Packed(Packed::new(alloc)), policy, expected, len: 0 }
    }

    #[inline]
    pub fn push(&mut self, member: Member, key: ScoreKey) -> Result<()> {
        if self.len == MAX_MEMBERS {
            return Err(Error::TooManyMembers);
        }
        let others = self.len.max(self.expected.saturating_sub(1));
        if matches!(self.target, Target::Packed(_)) && !self.policy.packs(others, member.bytes) {
            self.go_large()?;
        }
        self.len += 1;
        match &mut self.target {
            Target::Tree(tree) => tree.push(member, key),
            Target::Skiplist(list) => list.append(member, key),
            Target::Packed(packed) => {
                if packed.find(member).is_some() {
                    return Err(Error::Corrupt);
                }
                Item::store(packed, key, member, |Packed { heap, leaf }, item| {
                    let capacity = self.expected.clamp(1, 128);
                    let leaf = match leaf {
                        Some(leaf) => leaf,
                        None => leaf.insert(Leaf::uncompressed(heap, capacity, capacity * 24)?),
                    };
                    check_order(leaf, key, member.bytes)?;
                    stage(leaf, heap, item)
                })
            }
        }
    }

    pub fn extend(&mut self, source: &Store, ranks: Range<usize>) -> Result<()> {
        source.walk(ranks, Direction::Ascending, |member, key| self.push(Member::new(member), key))
    }

    #[cold]
    fn go_large(&mut self) -> Result<()> {
        let Target::Packed(packed) = &self.target else { return Ok(()) };
        let alloc = packed.alloc();
        let large = match self.policy.large {
            Encoding::Skiplist => Target::Skiplist(alloc.boxed(Skiplist::new(alloc)?)?),
            _ => Target::Tree(TreeBuilder::new(alloc)?),
        };
        let len = std::mem::take(&mut self.len);
        if let Target::Packed(packed) = std::mem::replace(&mut self.target, large) {
            self.extend(&Store::Packed(packed, self.policy), 0..len)?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Store> {
        Ok(match self.target {
            Target::Tree(tree) => Store::Tree(tree.finish()?, self.policy),
            Target::Skiplist(list) => Store::Skiplist(list, self.policy),
            Target::Packed(mut packed) => {
                if let Some(staged) = &mut packed.leaf {
                    let leaf = Plan::new(&[staged.run()]).encode(&mut packed.heap, 0)?;
                    std::mem::replace(staged, leaf).free_shell(&mut packed.heap);
                }
                Store::Packed(packed, self.policy)
            }
        })
    }
}
