//! Counting the members that several sets share. It needs no memory, so any number of threads can do it at once.

use super::input::{Input, Stop};
use crate::encoding::{BATCH, Direction};
use crate::error::{Error, Result};
use crate::hash::Member;
use crate::score::ScoreValue;
use crate::set::TypedSet;
use crate::set::read::selection::Part;
use arrayvec::ArrayVec;

/// Copies of some members, whose look-ups can then overlap.
#[derive(Default)]
struct PendingMembers {
    bytes: ArrayVec<u8, 4096>,
    ends: ArrayVec<usize, BATCH>,
}

impl PendingMembers {
    /// Says whether there was room.
    fn push(&mut self, member: &[u8]) -> bool {
        let fits = !self.ends.is_full() && self.bytes.try_extend_from_slice(member).is_ok();
        if fits {
            self.ends.push(self.bytes.len());
        }
        fits
    }

    fn members(&self) -> ArrayVec<Member<'_>, BATCH> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| Member::new(&self.bytes[start..end])).collect()
    }
}

/// How many of `members` all of `inputs` hold.
fn count_shared<'i>(
    mut members: ArrayVec<Member, BATCH>,
    inputs: impl Iterator<Item = &'i (impl Input + 'i)>,
) -> Result<usize> {
    for input in inputs {
        if members.is_empty() {
            break;
        }
        let mut keys = [None; BATCH];
        input.look_up::<1>(&members, &mut keys[..members.len()])?;
        let mut keys = keys.iter();
        members.retain(|_| keys.next().is_some_and(Option::is_some));
    }
    Ok(members.len())
}

/// It counts no further than `limit`.
pub fn shared_len(inputs: &[impl Input], limit: usize) -> Result<usize> {
    let smallest =
        (0..inputs.len()).min_by_key(|&index| inputs[index].len()).ok_or(Error::InvalidArgument)?;
    let others = || inputs[..smallest].iter().chain(&inputs[smallest + 1..]);
    let (mut pending, mut len) = (PendingMembers::default(), 0);
    // The first members may be enough for a low limit. If they are not, longer batches are faster.
    let mut batch_len = limit.min(BATCH);
    // The servers start from the highest score too, so a limit is reached here as soon as it is there.
    let from_the_top = Part::first(usize::MAX, Direction::Descending);
    let walked = inputs[smallest].each::<1>(from_the_top, |member, _| {
        if pending.ends.len() >= batch_len || !pending.push(member) {
            len += count_shared(pending.members(), others())?;
            if len >= limit {
                return Err(Stop::Enough);
            }
            (pending, batch_len) = (PendingMembers::default(), BATCH);
            if !pending.push(member) {
                len += count_shared([Member::new(member)].into_iter().collect(), others())?;
            }
        }
        if len < limit { Ok(()) } else { Err(Stop::Enough) }
    });
    match walked {
        Ok(()) => Ok(limit.min(len + count_shared(pending.members(), others())?)),
        Err(Stop::Enough) => Ok(limit),
        Err(Stop::Failed(error)) => Err(error),
    }
}

impl<S: ScoreValue> TypedSet<S> {
    /// How many members all of `sets` hold, counting no further than `limit`. O(smallest × sets), and needs no memory.
    ///
    /// ```
    /// # use zset_core::*;
    /// let set = ZSet::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    /// assert_eq!(ZSet::intersection_len(&[&set, &ZSet::from([("a", 5.0)])], None)?, 1);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn intersection_len(sets: &[&Self], limit: Option<usize>) -> Result<usize> {
        shared_len(sets, limit.unwrap_or(usize::MAX))
    }
}
