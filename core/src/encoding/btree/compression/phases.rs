//! One step of the work, and the changes from one phase to the next.

use super::recoding::Recoding;
use super::survey::{Sampler, Survey};
use super::tuning::{Choice, LastAttempt, Tuning};
use super::{Phase, State};
use crate::alloc::Box;
use crate::encoding::btree::Tree;
use crate::encoding::dictionary::{Learner, Share, Shared};
use crate::error::Result;

impl<const N: usize> Tree<N> {
    #[cold]
    #[inline(never)]
    pub(super) fn take_compression_step(&mut self) {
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
}
