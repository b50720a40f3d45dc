//! What a batch reports.

use super::add::Outcome;

/// How far a batch got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BatchCounts {
    /// Entries dealt with, from the first on.
    pub processed: usize,
    /// Of those, how many added a member.
    pub added: usize,
    /// Of those, how many changed a score.
    pub updated: usize,
    /// Of those, how many changed a deadline.
    pub(super) timed: usize,
    /// Of those, how many the flags ruled out.
    skipped: usize,
}

impl BatchCounts {
    pub(crate) fn timed(&self) -> usize {
        self.timed
    }

    pub(crate) fn skipped(&self) -> usize {
        self.skipped
    }

    #[inline]
    pub(super) fn count(&mut self, outcome: Outcome) {
        self.processed += 1;
        self.added += usize::from(outcome == Outcome::Added);
        self.updated += usize::from(outcome == Outcome::Updated);
        self.skipped += usize::from(outcome == Outcome::Skipped);
    }
}
