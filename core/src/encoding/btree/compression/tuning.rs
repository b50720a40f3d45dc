//! The thresholds for compressing, and the decisions that rest on them.

use super::survey::Survey;
use crate::encoding::Compression;
use crate::encoding::dictionary::{Goal, Learner, MOST_PHRASES, Totals};

/// About what a member takes in a tree beside its own bytes: its score, its place in the index and its share of a leaf.
const OTHER_BYTES: usize = 10;

/// Which dictionary a set goes on with.
pub(super) enum Choice {
    Learned,
    Current,
    Neither,
    /// Neither for now, but only because the dictionary itself is too large a part of the set.
    NotYet,
}

/// How a tree's last attempt to learn ended.
#[derive(Clone, Copy, Default)]
pub(super) struct LastAttempt {
    /// What the set was like then. The default makes the next attempt due at once.
    pub survey: Survey,
    /// About how many bytes of members have been added since.
    pub added_bytes: usize,
    /// Whether the choice was [`Choice::NotYet`], or the attempt was given up before it had cost much.
    pub retries_soon: bool,
}

pub(super) struct Tuning {
    /// A set with fewer bytes of text learns no dictionary, and one that is down to half of them gives its own up.
    pub least_text: usize,
    /// A write stops working on compression when it has coded about this many tokens, or done as much else.
    pub step_work: usize,
    /// For tests. It has dictionaries come and go, whatever they save.
    is_restless: bool,
}

impl Tuning {
    pub fn of(mode: Compression) -> Option<&'static Self> {
        match mode {
            Compression::Off => None,
            Compression::On => Some(&Self { least_text: 128 << 10, step_work: 12_000, is_restless: false }),
            Compression::Restless => Some(&Self { least_text: 100, step_work: 400, is_restless: true }),
        }
    }

    /// Whether a set without a dictionary has enough text to try one.
    pub fn has_enough_text(&self, survey: &Survey) -> bool {
        /// Members that are shorter than this gain a quarter only from the largest dictionary.
        const SHORT: usize = 48;
        let are_short = survey.text_bytes < SHORT * survey.text_members && !self.is_restless;
        survey.text_bytes >= self.least_text && (!are_short || self.phrases_for(survey) == MOST_PHRASES)
    }

    /// How many more bytes a build takes in before its first survey. They are enough for the largest dictionary.
    pub fn delay_in_building(&self) -> usize {
        3 * self.least_text
    }

    /// How many bytes of members are added from one survey to the next.
    pub fn bytes_between_surveys(&self, survey: &Survey) -> usize {
        (survey.all_bytes / 4).max(self.least_text / 2)
    }

    pub fn goal_for(&self, survey: &Survey) -> Goal {
        if self.is_restless {
            return Goal { most_phrases: 40, fewest_tokens: 0 };
        }
        // Each round should see several members, even if they are long.
        Goal { most_phrases: self.phrases_for(survey), fewest_tokens: 2000 }
    }

    /// A phrase takes about 24 bytes, so the dictionary stays a small part of what it is for.
    fn phrases_for(&self, survey: &Survey) -> usize {
        (survey.text_bytes / 128).min(MOST_PHRASES)
    }

    /// Whether to learn again, given how the last attempt ended and what the set is like now.
    pub fn is_worth_an_attempt(&self, last: &LastAttempt, now: &Survey, has_dictionary: bool) -> bool {
        let (then, added_bytes) = (&last.survey, last.added_bytes);
        let (phrases_then, phrases_now) = (self.phrases_for(then), self.phrases_for(now));
        let growth = now.text_bytes as f64 / then.text_bytes.max(1) as f64;
        let has_grown = if has_dictionary {
            growth >= 3.5 && phrases_now > phrases_then
        } else {
            growth >= if last.retries_soon { 1.5 } else { 2.0 }
        };
        let has_shrunk = has_dictionary && 3 * phrases_now <= phrases_then;
        // A survey is rough, and an attempt may recode the whole set. So the change must be large, and have lasted.
        let codes_worse =
            now.share_stored() >= 1.4 * then.share_stored() && 2 * added_bytes >= then.all_bytes;
        // Members of a new shape may happen to code as well as the old, and yet could code far better.
        let has_turned_over = added_bytes >= 6 * then.all_bytes;
        has_grown || has_shrunk || codes_worse || has_turned_over || self.is_restless
    }

    /// The same at the end of a build, whose first members may have been unlike the rest. There may never be another write,
    /// so this asks for less.
    pub fn is_worth_a_last_attempt(&self, last: &LastAttempt, now: &Survey, has_dictionary: bool) -> bool {
        let has_grown = 2 * now.text_bytes >= 3 * last.survey.text_bytes;
        if has_dictionary { now.share_stored() >= 1.1 * last.survey.share_stored() } else { has_grown }
    }

    /// How many surveys in a row must find enough text, in a set that has shrunk and given up so many dictionaries. It
    /// keeps a queue that fills and drains from learning each time.
    pub fn surveys_to_wait(&self, times_given_up: u8) -> u8 {
        if self.is_restless { 0 } else { 4 * times_given_up.min(3) }
    }

    /// Whether the rounds so far show that the members are as good as random.
    pub fn is_hopeless(&self, learner: &Learner) -> bool {
        let Totals { member_bytes, code_bytes, tokens, .. } = learner.totals();
        let has_hardly_a_phrase = 6 * tokens >= 5 * member_bytes;
        !self.is_restless
            && learner.rounds_done() >= 1
            && has_hardly_a_phrase
            && 20 * code_bytes >= 19 * member_bytes
    }

    /// Chooses between a dictionary that has been learned, the current one and none. The two are given by their bytes,
    /// and `sample` says how the first codes the members.
    pub fn choose(&self, survey: &Survey, current: Option<usize>, sample: Totals, learned: usize) -> Choice {
        if self.is_restless {
            return match sample.code_bytes % 5 {
                0 => Choice::Neither,
                1 => Choice::Current,
                _ => Choice::Learned,
            };
        }
        let other_bytes = (survey.text_members * OTHER_BYTES) as f64;
        let code_bytes =
            survey.text_bytes as f64 * sample.code_bytes as f64 / sample.member_bytes.max(1) as f64;
        let with_learned = other_bytes + code_bytes + learned as f64;
        let as_it_is = other_bytes + (survey.stored_bytes + current.unwrap_or(0)) as f64;
        let uncompressed = other_bytes + survey.text_bytes as f64;

        // It takes more to start than to go on, so that a set does not go back and forth.
        match current {
            None if with_learned <= 0.75 * as_it_is => Choice::Learned,
            None if other_bytes + code_bytes <= 0.75 * as_it_is => Choice::NotYet,
            None => Choice::Neither,
            Some(_) if with_learned.min(as_it_is) > 0.85 * uncompressed => Choice::Neither,
            Some(_) if with_learned <= 0.93 * as_it_is => Choice::Learned,
            Some(_) => Choice::Current,
        }
    }

    /// Whether a leaf is better off with its members as codes of so many bytes.
    pub fn is_worth_compressing(&self, code_bytes: usize, uncompressed_bytes: usize) -> bool {
        if self.is_restless {
            !code_bytes.is_multiple_of(5)
        } else {
            8 * code_bytes <= 7 * uncompressed_bytes
        }
    }

    /// Whether a leaf of IDs is left as it is, without a try.
    pub fn spares_ids(&self) -> bool {
        !self.is_restless
    }
}
