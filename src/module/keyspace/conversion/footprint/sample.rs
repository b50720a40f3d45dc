//! Reading a sorted set once, for exact totals and for a sample that stands for its members.
//!
//! The sample is runs of neighbours, which show how well members pack. They are spread evenly over the set, as its
//! members may differ from one range of scores to the next.
//!
//! A few long members can be much of a set. A sample would either miss those or count them many times over, so they are
//! left out of it. They count once, through the totals.
//!
//! A large set of text learns a dictionary, which a small sample would not. So such a set gets a second, larger sample.

use super::{blocks, halved_to, scaled};
use crate::internal::methods::*;
use crate::internal::word_to_float;
use crate::internal::{AnyList, AnySet, Input, Part};
use crate::module::host::memory::SERVER;
use crate::module::keyspace::keys::key::Key;
use crate::module::keyspace::keys::sorted_sets::float_key;
use crate::module::keyspace::keys::value;
use crate::{AddFlags, BatchCounts, Result, ScoreType};

/// A set with no more members than this is its own sample.
const MOST_SAMPLED: usize = 2048;
/// About how many bytes the larger sample has. They are enough for the largest dictionary.
const BYTES_IN_A_TEXT_SAMPLE: usize = 1 << 20;
const RUNS: usize = 16;
/// A member that is longer than this is counted at the size of the block that the allocator gives it.
pub const LONGEST_UNROUNDED: usize = 4000;

/// All that is needed of a set, so that its key can be closed before the probe's is opened.
pub struct Sample {
    /// With float scores, and never empty.
    pub(super) members: AnySet,
    /// The larger sample, for a native set that would be compressed.
    text: Option<AnySet>,
    pub totals: Totals,
    /// `None` for a native set.
    pub(super) size_as_ours: Option<usize>,
}

/// These are of the whole set, with any members that have expired and are still in it.
pub struct Totals {
    pub len: usize,
    pub member_bytes: usize,
    pub longest: usize,
    /// Whether the scores could all be places from `GEOADD`.
    pub may_be_geo: bool,
    /// The sum of [`stored_bytes`].
    pub(super) stored_bytes: usize,
    /// How many members there are in each [`length_class`].
    by_class: [usize; usize::BITS as usize],
}

/// What a member takes if it does not pack.
pub(super) fn stored_bytes(length: usize) -> Result<usize> {
    if length > LONGEST_UNROUNDED { blocks::rounded(length) } else { Ok(length) }
}

/// The members of each class are about twice as long as those of the one before.
fn length_class(length: usize) -> usize {
    length.max(1).ilog2() as usize
}

impl Totals {
    fn new() -> Self {
        let by_class = [0; usize::BITS as usize];
        Self { len: 0, member_bytes: 0, longest: 0, may_be_geo: true, stored_bytes: 0, by_class }
    }

    fn add(&mut self, length: usize, score: f64) -> Result<()> {
        self.len += 1;
        self.member_bytes += length;
        self.longest = self.longest.max(length);
        // A place is a 52-bit integer, and only the far south-west has a small one.
        self.may_be_geo = self.may_be_geo && (1e13..4.6e15).contains(&score) && score.fract() == 0.0;
        self.stored_bytes += stored_bytes(length)?;
        self.by_class[length_class(length)] += 1;
        Ok(())
    }

    /// The class of the longest members that are not outliers. An outlier is more than twice as long as any of the
    /// shortest fifteen in sixteen members.
    fn last_usual_class(&self) -> usize {
        let (mut class, mut longer) = (0, self.len - self.by_class[0]);
        while longer > self.len / RUNS {
            class += 1;
            longer -= self.by_class[class];
        }
        class + 1
    }
}

/// In order, for a sorted set of either kind. A score that is not a float is given as 0.
fn each_member(key: &Key, mut visit: impl FnMut(&[u8], f64) -> Result<()>) -> Result<()> {
    let Some(set) = key.set() else {
        return key.each_native(Part::ALL, |member, score| visit(member, word_to_float(score.first())));
    };
    let mut result = Ok(());
    set.for_each(|member, score| {
        if result.is_ok() {
            result = visit(member, score.as_float().unwrap_or(0.0));
        }
    });
    result
}

/// Whether the member at `rank` is in one of the runs, which have about `count` members together.
fn is_in_a_run(rank: usize, count: usize, len: usize) -> bool {
    // The set is cut into `RUNS` equal stretches, and each starts with a run.
    rank * RUNS % len < count
}

/// A set of about `count` of the key's `len` members, without outliers, and the totals of them all.
fn take(key: &Key, count: usize, len: usize) -> Result<(AnySet, Totals)> {
    let (mut totals, mut runs) = (Totals::new(), AnyList::with_allocator(SERVER.0));
    runs.fill(ScoreType::FLOAT, 0, |runs| {
        let mut left = count;
        each_member(key, |member, score| {
            if left > 0 && is_in_a_run(totals.len, count, len) {
                left -= 1;
                runs.push(member, float_key(score))?;
            }
            totals.add(member.len(), score)
        })
    })?;

    let last_usual_class = totals.last_usual_class();
    let is_usual = |member: &[u8]| length_class(member.len()) <= last_usual_class;
    let keeps_all = count == len || !runs.iter().any(|(member, _)| is_usual(member));
    let kept = runs.iter().filter(|(member, _)| keeps_all || is_usual(member));
    let mut members = value::empty_set();
    members.add_batch(kept, AddFlags::NONE, &mut BatchCounts::default())?;
    Ok((members, totals))
}

/// The larger sample, if the first one is too small and the members turn out to compress.
fn take_text(key: &Key, first: &AnySet, totals: &Totals) -> Result<Option<AnySet>> {
    let sampled_bytes: usize = first.iter().map(|(member, _)| member.len()).sum();
    let count = scaled(first.len(), sampled_bytes, BYTES_IN_A_TEXT_SAMPLE).min(totals.len);
    // IDs are not compressed, and take less than their own bytes or have very few.
    let may_be_text = first.dictionary_bytes() > 0
        || (sampled_bytes > 8 * first.len() && first.memory_usage() > sampled_bytes * 3 / 4);
    if count <= MOST_SAMPLED || !may_be_text {
        return Ok(None);
    }
    let (text, _) = take(key, count, totals.len)?;
    Ok((text.dictionary_bytes() > 0).then_some(text))
}

impl Sample {
    /// For a sorted set of either kind, which has members. It needs no order among those that have not expired.
    pub fn of(key: &Key) -> Result<Self> {
        let len = key.set().map_or_else(|| Input::len(key), AnySet::len);
        let (members, totals) = take(key, halved_to(len, MOST_SAMPLED), len)?;
        let text = if key.set().is_none() { take_text(key, &members, &totals)? } else { None };
        Ok(Self { members, text, totals, size_as_ours: key.size() })
    }

    /// The sample that shows best what the set takes as one of ours.
    pub(super) fn for_ours(&self) -> &AnySet {
        self.text.as_ref().unwrap_or(&self.members)
    }

    pub(super) fn is_native(&self) -> bool {
        self.size_as_ours.is_none()
    }

    /// What the whole set takes in a form in which the sample takes `bytes`.
    pub(super) fn for_whole_set(&self, bytes: usize) -> Result<usize> {
        self.scale_up(&self.members, bytes)
    }

    /// What the whole set takes as one of ours, if [that sample](Self::for_ours) takes `bytes`.
    pub(super) fn for_whole_set_of_ours(&self, bytes: usize) -> Result<usize> {
        let dictionary_bytes = self.for_ours().dictionary_bytes().min(bytes);
        Ok(self.scale_up(self.for_ours(), bytes - dictionary_bytes)? + dictionary_bytes)
    }

    fn scale_up(&self, sample: &AnySet, bytes: usize) -> Result<usize> {
        let mut sampled_bytes = 0;
        for (member, _) in sample.iter() {
            sampled_bytes += stored_bytes(member.len())?;
        }
        let scaled_up = |bytes| scaled(bytes, sample.len(), self.totals.len);
        let (like_the_sample, expected, actual) =
            (scaled_up(bytes), scaled_up(sampled_bytes), self.totals.stored_bytes);
        Ok(if actual >= expected {
            // What the other members have beyond the sample's length may not pack at all.
            like_the_sample + (actual - expected)
        } else {
            // The bytes that are not there were counted as packed, if the sample's are.
            like_the_sample - scaled(expected - actual, expected, like_the_sample.min(expected))
        })
    }

    /// What `MEMORY USAGE` counts for the set as one of ours.
    pub fn requested_as_ours(&self) -> Result<usize> {
        self.size_as_ours.map_or_else(|| self.for_whole_set_of_ours(value::size(self.for_ours())), Ok)
    }
}
