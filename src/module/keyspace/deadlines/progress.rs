//! What one run of background expiry leaves for the next.

use super::STATE;
use super::schedule::Position;
use std::time::Instant;

#[derive(Clone, Copy)]
pub struct Progress {
    /// Since when every run has ended with work left.
    pub behind_since: Option<Instant>,
    /// Where the search for names without a key goes on.
    pub next_name: Position,
    /// How many names that search checks before it slows down again.
    pub names_left: usize,
}

impl Progress {
    pub(super) const START: Self = Self { behind_since: None, next_name: Position::START, names_left: 0 };

    /// A run works on a copy, so that it holds no borrow while the server calls us back.
    pub fn load() -> Self {
        *STATE.progress.borrow()
    }

    pub fn save(self) {
        STATE.progress.replace(self);
    }
}
