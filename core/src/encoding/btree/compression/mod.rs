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

mod recoding;
mod survey;
mod tuning;

use super::Tree;
use crate::alloc::{Box, Heap, Mover};
use crate::encoding::Compression;
use crate::encoding::dictionary::{Learner, Share, Shared};
use crate::encoding::leaf::MAX_SLOTS;
use crate::error::{Result, Verdict, ensure};
use recoding::Recoding;
use survey::{Sampler, Survey};
use tuning::{Choice, LastAttempt, Tuning};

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
        match &self.compressor.state {
            None => self.compressor.countdown -= tuning.delay_in_building() as i64,
            Some(state)
                if tuning.is_worth_a_last_attempt(
                    &state.last_attempt,
                    &self.survey(),
                    state.current.is_some(),
                ) =>
            {
                self.compressor.countdown = -1;
                self.compressor
                    .state
                    .iter_mut()
                    .for_each(|state| state.last_attempt = LastAttempt::default());
            }
            Some(_) => {}
        }
        self.complete_compression();
    }

    /// Call in place of `maintain_compression` after removing `count` members at once. Many pay for a few more steps, as
    /// what is left may be smaller than its dictionary.
    pub(super) fn maintain_compression_after_removing(&mut self, count: usize) {
        const MOST_STEPS: usize = 4;
        (0..(1 + count / 256).min(MOST_STEPS)).for_each(|_| self.maintain_compression());
    }

    #[cold]
    #[inline(never)]
    fn take_compression_step(&mut self) {
        let Some(tuning) = Tuning::of(self.compressor.mode) else { return };
        // The state is taken out, so that it and the leaves can be changed together.
        let mut state = self.compressor.state.take();
        let is_busy = self.work_on_compression(tuning, &mut state).unwrap_or_else(|_| {
            // The next survey will find that the work is still to do.
            state.iter_mut().for_each(|state| {
                (state.phase, state.last_attempt) = (Phase::Watching, LastAttempt::default())
            });
            self.wait_for_next_survey(tuning, &Survey::default(), state.is_some());
            false
        });
        if is_busy {
            self.compressor.countdown = -1;
        }
        self.compressor.state = state;
    }

    /// Does a step's worth of work, and says whether there is more.
    fn work_on_compression(&mut self, tuning: &Tuning, state: &mut Option<Box<State>>) -> Result<bool> {
        let mut work_done = 0;
        while work_done < tuning.step_work {
            let Some(state) = state.as_deref_mut().filter(|state| !matches!(state.phase, Phase::Watching))
            else {
                if self.watch(tuning, state)? {
                    continue;
                }
                return Ok(false);
            };
            work_done += match &mut state.phase {
                Phase::Learning(learner) if !learner.has_seen_enough() => {
                    self.show_some_members(&mut state.sampler, learner)
                }
                Phase::Learning(_) => self.end_round(tuning, state)?,
                _ => match self.recode_next_leaf(tuning, state)? {
                    Some(work) => work,
                    None => {
                        self.settle(tuning, state);
                        return Ok(false);
                    }
                },
            };
        }
        Ok(true)
    }

    /// Takes a survey, and says whether that has started another phase.
    fn watch(&mut self, tuning: &Tuning, state: &mut Option<Box<State>>) -> Result<bool> {
        let (survey, alloc) = (self.survey(), self.heap.alloc);
        let has_dictionary = state.as_ref().is_some_and(|state| state.current.is_some());
        if !has_dictionary
            && !survey.is_partly_compressed
            && !self.compressor.is_ready_to_learn(tuning, &survey)
        {
            *state = None;
            self.wait_for_next_survey(tuning, &survey, false);
            return Ok(false);
        }
        let state = match state {
            Some(state) => state,
            None => state.insert(alloc.boxed(State {
                phase: Phase::Watching,
                current: None,
                last_attempt: LastAttempt::default(),
                sampler: Sampler::new(),
            })?),
        };
        state.last_attempt.added_bytes += tuning.bytes_between_surveys(&survey);
        if survey.text_bytes < tuning.least_text / 2 {
            self.compressor.times_given_up = self.compressor.times_given_up.saturating_add(1);
            self.compressor.surveys_waited = 0;
            self.start_recoding(state, None);
        } else if tuning.is_worth_an_attempt(&state.last_attempt, &survey, has_dictionary) {
            state.phase = Phase::Learning(alloc.boxed(Learner::new(alloc, tuning.goal_for(&survey))?)?);
        } else {
            self.wait_for_next_survey(tuning, &survey, has_dictionary);
            return Ok(false);
        }
        Ok(true)
    }

    /// Ends a round of learning, and says how much work that was.
    fn end_round(&mut self, tuning: &Tuning, state: &mut State) -> Result<usize> {
        let Phase::Learning(learner) = &mut state.phase else { unreachable!("a round is under way") };
        let (totals, work) = (learner.totals(), learner.work_to_end_round());
        let is_hopeless = tuning.is_hopeless(learner);
        if !learner.is_in_last_round() && !is_hopeless {
            learner.next_round()?;
            return Ok(work);
        }
        let Phase::Learning(learner) = std::mem::replace(&mut state.phase, Phase::Watching) else {
            unreachable!("a round is under way")
        };
        let learned = Box::into_inner(learner).finish();
        let current_bytes = state.current().map(|current| current.heap_bytes());
        let choice = tuning.choose(&self.survey(), current_bytes, totals, learned.heap_bytes());
        state.last_attempt.retries_soon = is_hopeless || matches!(choice, Choice::NotYet);
        let next = match choice {
            Choice::Learned => Some(Share::new(&mut self.heap, learned)?),
            Choice::Current => state.current().map(Shared::share),
            Choice::Neither | Choice::NotYet => None,
        };
        self.start_recoding(state, next);
        Ok(work)
    }

    fn start_recoding(&mut self, state: &mut State, next: Option<Share>) {
        let has_work = next.is_some() || state.current.is_some() || self.survey().is_partly_compressed;
        if let Some(old) = std::mem::replace(&mut state.current, next) {
            // SAFETY: the tree's dictionaries are from its heap.
            unsafe { old.release(&mut self.heap) }
        }
        state.phase = Phase::Recoding(if has_work { Recoding::START } else { Recoding::DONE });
    }

    /// Ends an attempt.
    fn settle(&mut self, tuning: &Tuning, state: &mut State) {
        if let Some(unused) = state.current.take_if(|current| current.get().share_count() == 1) {
            // SAFETY: the tree's dictionaries are from its heap.
            unsafe { unused.release(&mut self.heap) }
        }
        let survey = self.survey();
        (state.phase, state.last_attempt) =
            (Phase::Watching, LastAttempt { survey, added_bytes: 0, ..state.last_attempt });
        self.wait_for_next_survey(tuning, &survey, state.current.is_some());
    }

    /// A set that may have a dictionary is also surveyed when it has shrunk to half, as that could now cost more than it saves.
    fn wait_for_next_survey(&mut self, tuning: &Tuning, survey: &Survey, has_dictionary: bool) {
        self.compressor.countdown = tuning.bytes_between_surveys(survey) as i64;
        self.compressor.fewest_members = if has_dictionary { (self.len / 2) as u32 } else { 0 };
    }

    /// The bytes in the dictionary that the tree's text should have.
    pub(in crate::encoding) fn dictionary_bytes(&self) -> usize {
        self.compressor
            .state
            .as_ref()
            .and_then(|state| state.current())
            .map_or(0, |current| current.heap_bytes())
    }

    /// How many leaves are not compressed, and then how many use the current dictionary and an earlier one.
    pub(in crate::encoding) fn count_leaves_by_dictionary(&self) -> [usize; 3] {
        let (current, mut counts) =
            (self.compressor.state.as_ref().and_then(|state| state.current()), [0; 3]);
        for id in self.leaves.ids() {
            match self.leaves[id].leaf.dictionary() {
                None => counts[0] += 1,
                dictionary if dictionary == current => counts[1] += 1,
                Some(_) => counts[2] += 1,
            }
        }
        counts
    }

    /// Each dictionary has one share for each leaf that uses it, and the current one has another.
    pub(super) fn verify_dictionaries(&self) -> Verdict {
        let current = self.compressor.state.as_ref().and_then(|state| state.current());
        let all_shares =
            || self.leaves.ids().filter_map(|id| self.leaves[id].leaf.dictionary()).chain(current);
        // Taking them in the order of their addresses needs no memory.
        let mut next = all_shares().min();
        ensure(
            next.is_none() || self.compressor.mode != Compression::Off,
            "a set is compressed against its options",
        )?;
        while let Some(dictionary) = next {
            let shares = all_shares().filter(|&other| other == dictionary).count();
            ensure(shares == dictionary.share_count(), "a dictionary has too many or too few shares")?;
            next = all_shares().filter(|&other| other > dictionary).min();
        }
        Ok(())
    }
}
