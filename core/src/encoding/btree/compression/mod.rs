//! When a tree learns a [dictionary](crate::encoding::dictionary), and how its leaves change over to it.
//!
//! The work is done a step at a time, by the writes that follow, and goes through three phases:
//!
//! 1. *Watching*: from time to time, a [`survey`] of a few members says whether a new dictionary might pay. It might if the
//!    set has grown or shrunk much, or if its members no longer code as they did.
//! 2. *Learning*: a dictionary is learned from samples of the members. It is kept only if it saves enough.
//! 3. *Recoding*: each leaf is given that dictionary, or none if its members are better off without.
//!
//! A member that arrives is coded with the dictionary of the leaf that it goes to, and a new leaf has that of its
//! neighbour. A dictionary goes when the last leaf that uses it does. All of this is optional, so lack of memory only puts
//! it off.

mod phases;
mod recoding;
mod survey;
mod tuning;
mod verify;

use super::Tree;
use crate::alloc::{Alloc, Box, Heap, Mover};
use crate::encoding::Compression;
use crate::encoding::dictionary::{Learner, Share, Shared};
use crate::encoding::leaf::MAX_SLOTS;
use crate::error::Result;
use recoding::Recoding;
use survey::{Sampler, Survey};
use tuning::{LastAttempt, Tuning};

/// All that a tree keeps for this until it first has text that is worth a look.
pub(super) struct Compressor {
    /// How many more bytes of members may be added before the next step. It is negative while there is work to do.
    countdown: i64,
    /// A step is also due when the tree has fewer members than this.
    fewest_members: u32,
    mode: Compression,
    /// How often the set has shrunk so much that it gave up a dictionary.
    times_given_up: u8,
    /// How many surveys in a row have found enough text since.
    surveys_waited: u8,
    state: Option<Box<State>>,
}

struct State {
    phase: Phase,
    /// The dictionary that leaves of text should have.
    current: Option<Share>,
    last_attempt: LastAttempt,
    sampler: Sampler,
}

enum Phase {
    Watching,
    Learning(Box<Learner>),
    Recoding(Recoding),
}

impl State {
    fn current(&self) -> Option<Shared<'_>> {
        self.current.as_ref().map(Share::get)
    }
}

impl Compressor {
    /// A tree that is being built puts its first survey off, so that a small dictionary is not followed at once by a larger.
    pub fn for_building(mode: Compression) -> Self {
        let countdown = Tuning::of(mode)
            .map_or(i64::MAX, |tuning| (tuning.least_text + tuning.delay_in_building()) as i64);
        Self { countdown, fewest_members: 0, mode, times_given_up: 0, surveys_waited: 0, state: None }
    }

    #[inline(always)]
    pub fn note_added(&mut self, member: &[u8]) {
        self.countdown -= member.len() as i64;
    }

    /// Notes a survey of a set without a dictionary, and says whether it is time to try one.
    fn is_ready_to_learn(&mut self, tuning: &Tuning, survey: &Survey) -> bool {
        self.surveys_waited =
            if tuning.has_enough_text(survey) { self.surveys_waited.saturating_add(1) } else { 0 };
        self.surveys_waited > tuning.surveys_to_wait(self.times_given_up)
    }

    /// The dictionary that leaves of text should have.
    pub fn current(&self) -> Option<Shared<'_>> {
        self.state.as_ref()?.current()
    }

    /// A compressor that goes on from where this one is, with `current` as the clone of its dictionary. If this one is
    /// learning, that starts again.
    pub fn try_clone(&self, alloc: Alloc, current: Option<Shared>) -> Result<Self> {
        let Some(state) = &self.state else { return Ok(Self { state: None, ..*self }) };
        let (phase, last_attempt) = match state.phase {
            Phase::Watching => (Phase::Watching, state.last_attempt),
            Phase::Learning(_) => (Phase::Watching, LastAttempt::default()),
            Phase::Recoding(progress) => (Phase::Recoding(progress), state.last_attempt),
        };
        let mut state = alloc.boxed(State { phase, current: None, last_attempt, sampler: Sampler::new() })?;
        state.current = current.map(Shared::share);
        Ok(Self { state: Some(state), ..*self })
    }

    /// Without the dictionaries, which count in the tree's heap.
    pub fn heap_bytes(&self) -> usize {
        let Some(state) = &self.state else { return 0 };
        size_of::<State>()
            + if let Phase::Learning(learner) = &state.phase {
                size_of::<Learner>() + learner.heap_bytes()
            } else {
                0
            }
    }

    pub fn relocate(&mut self, mover: &mut impl Mover) {
        let Some(state) = &mut self.state else { return };
        mover.relocate_box(state);
        if let Some(current) = &mut state.current {
            // SAFETY: all other shares are in the same tree, which the caller has to itself.
            unsafe { current.relocate(mover) }
        }
    }

    /// # Safety
    /// `heap` is that of the tree.
    pub unsafe fn free(&mut self, heap: &mut Heap) {
        if let Some(current) = self.state.take().and_then(|mut state| state.current.take()) {
            // SAFETY: the caller vouches for the heap.
            unsafe { current.release(heap) }
        }
    }
}

impl<const N: usize> Tree<N> {
    #[inline(always)]
    fn is_compression_due(&self) -> bool {
        (self.compressor.countdown < 0) | (self.len < self.compressor.fewest_members as usize)
    }

    /// Call once at the end of each write that adds or removes members.
    #[inline(always)]
    pub(super) fn maintain_compression(&mut self) {
        if self.is_compression_due() {
            self.take_compression_step();
        }
    }

    /// A build takes as long as its set is large, so it does at once all the work that is due. But the smallest tree may be
    /// built within a single add, from a packed set, so that one leaves the work to later writes.
    pub(super) fn complete_compression(&mut self) {
        while self.len > MAX_SLOTS + 1 && self.is_compression_due() {
            self.take_compression_step();
        }
    }

    /// Call when a tree that is being built has all its leaves.
    pub(super) fn end_building(&mut self) {
        let Some(tuning) = Tuning::of(self.compressor.mode) else { return };
        let survey = self.compressor.state.is_some().then(|| self.survey());
        match self.compressor.state.as_deref_mut().zip(survey) {
            None => self.compressor.countdown -= tuning.delay_in_building() as i64,
            Some((state, survey)) => {
                if tuning.is_worth_a_last_attempt(&state.last_attempt, &survey, state.current.is_some()) {
                    state.last_attempt = LastAttempt::default();
                    self.compressor.countdown = -1;
                }
            }
        }
        self.complete_compression();
    }

    /// Call in place of `maintain_compression` after removing `count` members at once. Many pay for a few more steps, as
    /// what is left may be smaller than its dictionary.
    pub(super) fn maintain_compression_after_removing(&mut self, count: usize) {
        const MOST_STEPS: usize = 4;
        (0..(1 + count / 256).min(MOST_STEPS)).for_each(|_| self.maintain_compression());
    }

    /// The bytes in the dictionary that the tree's text should have.
    pub(in crate::encoding) fn dictionary_bytes(&self) -> usize {
        self.compressor.current().map_or(0, |current| current.heap_bytes())
    }
}
