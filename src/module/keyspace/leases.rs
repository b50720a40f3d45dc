//! Keeping the leases of one job apart.
//!
//! A worker proves that a job is still its own by the end of its lease. But a job can be leased, scheduled again and
//! leased to another within one millisecond. So its second lease counts from a millisecond after the first.

use crate::hash::Hash;
use crate::module::host::Locked;
use std::collections::BTreeMap;

/// More jobs than a server can lease in a millisecond.
const MOST_REMEMBERED: usize = 4096;

/// Times are Unix milliseconds.
struct Recent {
    now: u64,
    /// When each job's last lease started, unless that is before `now`. Jobs with one hash share an entry, which only
    /// makes a lease a little longer.
    starts: BTreeMap<u64, u64>,
    /// No lease starts before this. It stands for the jobs that there was no room to remember.
    earliest_start: u64,
}

static RECENT: Locked<Recent> = Locked::new(Recent::NONE);

impl Recent {
    const NONE: Self = Self { now: 0, starts: BTreeMap::new(), earliest_start: 0 };

    fn start(&mut self, now: u64, jobs: impl Iterator<Item = u64> + Clone) -> u64 {
        if now < self.now {
            // The clock was set back, which must not make leases longer.
            *self = Self::NONE;
        } else if now > self.now {
            self.starts.retain(|_, start| *start >= now);
        }
        self.now = now;
        let after_earlier_leases = jobs.clone().filter_map(|job| Some(self.starts.get(&job)? + 1));
        let start = after_earlier_leases.fold(now.max(self.earliest_start), u64::max);
        for job in jobs {
            self.starts.insert(job, start);
            if self.starts.len() > MOST_REMEMBERED {
                self.earliest_start =
                    self.starts.values().fold(start, |latest, &start| latest.max(start)) + 1;
                self.starts.clear();
                break;
            }
        }
        start
    }
}

/// The time from which to count a lease of these members: `now`, or just after an earlier lease of one of them.
pub fn start<'m>(key: &[u8], members: impl Iterator<Item = &'m [u8]> + Clone, now: u64) -> u64 {
    let of_key = Hash::of(key).0.rotate_left(1);
    RECENT.borrow_mut().start(now, members.map(|member| of_key ^ Hash::of(member).0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_job_that_was_just_leased_starts_later() {
        let mut recent = Recent::NONE;
        let steps = [(10, 0..2), (10, 2..3), (10, 1..2), (11, 1..3), (11, 0..1), (13, 0..3), (5, 0..3)];
        assert_eq!(steps.map(|(now, jobs)| recent.start(now, jobs)), [10, 10, 11, 12, 11, 13, 5]);
    }

    #[test]
    fn jobs_that_are_too_many_to_remember_are_kept_apart_too() {
        let mut recent = Recent::NONE;
        let steps = [(10, 0..9000), (10, 8999..9000), (10, 0..9000), (10, 0..1), (20, 0..1)];
        assert_eq!(steps.map(|(now, jobs)| recent.start(now, jobs)), [10, 11, 12, 13, 20]);
        assert_eq!(recent.starts.len(), 1);
    }
}
