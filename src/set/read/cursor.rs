//! A place in a set that outlasts changes: a copy of one entry, from which the next is searched for.

use crate::alloc::{Alloc, TryExtend, TryGrow, Vec};
use crate::encoding::Direction;
use crate::error::{Error, Result};
use crate::hash::Member;
use crate::score::{Score, ScoreType, WideKey};
use crate::set::AnySet;

pub(crate) struct Cursor {
    /// With a zero byte after it, for C's sake.
    member: Vec<u8>,
    /// `None` until it has been on an entry.
    score: Option<(ScoreType, WideKey)>,
}

impl Cursor {
    pub fn new(alloc: Alloc) -> Self {
        Self { member: Vec::new_in(alloc), score: None }
    }

    pub fn alloc(&self) -> Alloc {
        *self.member.allocator()
    }

    /// The entry as it was when the cursor came to it. A zero byte follows the member.
    pub fn entry(&self) -> Option<(&[u8], Score)> {
        let (score_type, key) = self.score?;
        Some((&self.member[..self.member.len() - 1], score_type.score(key)))
    }

    /// The rank of the nearest entry in `direction`, in the set as it is now.
    pub fn neighbour(&self, set: &AnySet, direction: Direction) -> Result<Option<usize>> {
        let (before, after) = match self.score.zip(self.entry()) {
            None => (set.len(), 0),
            Some(((score_type, _), _)) if score_type != set.score_type() => {
                return Err(Error::WrongScoreType);
            }
            Some(((_, key), (member, _))) => match set.view().find(Member::new(member)) {
                Some((rank, key_now)) if key_now == key => (rank, rank + 1),
                // It has moved or gone.
                _ => {
                    let rank = set.view().lower_bound(key, member);
                    (rank, rank)
                }
            },
        };
        Ok(match direction {
            Direction::Ascending => Some(after).filter(|&rank| rank < set.len()),
            Direction::Descending => before.checked_sub(1),
        })
    }

    /// The rank is in the set. On failure the cursor stays where it was.
    pub fn move_to(&mut self, set: &AnySet, rank: usize) -> Result<()> {
        set.view().with_entry(rank, |member, key| {
            self.member.try_grow((member.len() + 1).saturating_sub(self.member.len()))?;
            self.member.clear();
            self.member.try_extend(member)?;
            self.member.try_push(0)?;
            self.score = Some((set.score_type(), key));
            Ok(())
        })
    }
}
