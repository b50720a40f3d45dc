//! Keeping the leases of one job apart.
//!
//! A worker proves that a job is still its own by the end of its lease. But a job can be leased, scheduled again and
//! leased to another within one millisecond. So its second lease counts from a millisecond after the first. A job that
//! keeps this up runs ahead of the clock, and must take no other job with it.

use super::STATE;
use crate::internal::Hash;
use std::collections::BTreeMap;

/// More jobs than a server can lease in a millisecond.
const MOST_REMEMBERED: usize = 4096;

/// Times are Unix milliseconds.
pub(super) struct Recent {
    now: u64,
    /// When each job's last lease started, unless that is before `earliest_start`. Jobs with one hash share an entry,
    /// which only makes a lease a little longer.
    starts: BTreeMap<u64, u64>,
    /// No lease starts before this. It is `now`, or later to stand for jobs that there was no room to remember.
    earliest_start: u64,
}

impl Recent {
    pub(super) const NONE: Self = Self { now: 0, starts: BTreeMap::new(), earliest_start: 0 };

    fn start_none_before(&mut self, time: u64) {
        if time > self.earliest_start {
            self.earliest_start = time;
            self.starts.retain(|_, start| *start >= time);
        }
    }

    fn starts(&mut self, now: u64, jobs: impl Iterator<Item = u64>) -> Vec<u64> {
        if now < self.now {
            // The clock was set back, which must not make leases longer.
            *self = Self::NONE;
        }
        self.now = now;
        self.start_none_before(now);
        let mut starts = Vec::new();
        for job in jobs {
            let start = self.starts.entry(job).and_modify(|last| *last += 1).or_insert(self.earliest_start);
            starts.push(*start);
        }
        if self.starts.len() > MOST_REMEMBERED {
            self.start_none_before(self.earliest_start + 1);
        }
        starts
    }
}

/// For each member, the time from which to count its lease: `now`, or just after the start of its last one.
pub fn starts<'m>(key: &[u8], members: impl Iterator<Item = &'m [u8]>, now: u64) -> Vec<u64> {
    let of_key = Hash::of(key).0.rotate_left(1);
    STATE.recent_leases.borrow_mut().starts(now, members.map(|member| of_key ^ Hash::of(member).0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_job_that_was_just_leased_starts_later() {
        let mut recent = Recent::NONE;
        let steps = [(10, 0..2), (10, 2..3), (10, 1..2), (11, 0..3), (13, 0..3), (5, 0..3)];
        let expected: [&[u64]; 6] = [&[10, 10], &[10], &[11], &[11, 12, 11], &[13; 3], &[5; 3]];
        assert_eq!(steps.map(|(now, jobs)| recent.starts(now, jobs)), expected);
    }

    #[test]
    fn jobs_that_are_too_many_to_remember_are_kept_apart_too() {
        let mut recent = Recent::NONE;
        assert_eq!(recent.starts(10, 0..9000), [10; 9000]);
        assert!(recent.starts.is_empty());
        assert_eq!(recent.starts(10, 8999..9000), [11]);
        assert_eq!(recent.starts(10, 0..9000)[8998..], [11, 12]);
        assert_eq!(recent.starts(10, 8998..9000), [12, 13]);
        assert_eq!(recent.starts(20, 0..1), [20]);
        assert_eq!(recent.starts.len(), 1);
    }

    #[test]
    fn a_job_that_is_ahead_of_the_clock_takes_no_other_with_it() {
        let mut recent = Recent::NONE;
        for lease in 0..500 {
            assert_eq!(recent.starts(10, 0..1), [10 + lease]);
        }
        assert_eq!(recent.starts(10, 0..9000)[..2], [510, 10]);
        assert_eq!(recent.starts(12, 0..2), [511, 12]);
    }
}
