//! Learning a dictionary from samples of a set's members.
//!
//! It starts without phrases, and goes in rounds. Each round cuts a fresh sample with the dictionary so far, and counts
//! the pieces and the pairs of neighbouring pieces. The next dictionary is the best of four kinds of candidate:
//!
//! 1. A phrase that was used.
//! 2. Two neighbours, joined. So phrases can double in length with each round.
//! 3. A piece and the first two digits of the run that follows it, if those are mostly the same. So a phrase can take in
//!    the digits that all of a set's times start with.
//! 4. A much used phrase without some of the digits at its end. It is for the day when those times have moved on.
//!
//! The last round only measures the result.

use super::encode::token_bytes;
use super::{Dictionary, LONGEST_CODED, LONGEST_PIECE, Token, digits};
use crate::alloc::{Alloc, TryGrow, Vec};
use crate::error::Result;
use arrayvec::ArrayVec;

/// For each round, how many tokens it counts for each phrase that is wanted. The early rounds have short pieces, and
/// need few of them. A larger sample gives smaller codes, but these rounds already take as long as coding 20,000
/// e-mail addresses.
const TOKENS_PER_PHRASE: [usize; 9] = [1, 1, 2, 2, 3, 4, 6, 8, 1];
/// A pair that is seen less often is taken for chance.
const FEWEST_USES: u32 = 3;
/// A phrase that is used this often is also kept without its last digits.
const USES_FOR_SHORTENING: u32 = 16;
/// The gain of a candidate for each token that it saves.
const TOKEN_SAVED: u32 = 4;

/// Two tokens, with the first in the high 12 of 24 bits. A second one from `Token::END` on stands for two digits, and one
/// for a run means that the first is to lose so many bytes.
#[derive(Clone, Copy)]
struct Pair(u32);

impl Pair {
    #[inline(always)]
    fn of(first: Token, second: Token) -> Self {
        Self(u32::from(first.0) << 12 | u32::from(second.0))
    }

    fn first(self) -> Token {
        Token((self.0 >> 12) as u16)
    }

    fn second(self) -> Token {
        Token(self.0 as u16 & 0xfff)
    }

    /// The two digits, packed, if that is what the second part is.
    fn digits(self) -> Option<u8> {
        self.second().0.checked_sub(Token::END).map(|packed| packed as u8)
    }
}

/// How often pairs were seen. A slot has a pair in its high 24 bits, and a count in the others.
struct PairCounts(Vec<u32>);

impl PairCounts {
    /// In a crowded table, a pair may go uncounted.
    #[inline(always)]
    fn add(&mut self, pair: Pair) {
        let home = (pair.0.wrapping_mul(0x9e37_79b1) >> 14) as usize;
        let mask = self.0.len() - 1;
        for step in 0..4 {
            let slot = &mut self.0[(home + step) & mask];
            if (*slot >> 8 == pair.0) | (*slot == 0) {
                *slot = pair.0 << 8 | u32::from((*slot as u8).saturating_add(1));
                return;
            }
        }
    }

    fn frequent(&self) -> impl Iterator<Item = (Pair, u32)> {
        self.0.iter().map(|slot| (Pair(slot >> 8), slot & 0xff)).filter(|&(_, count)| count >= FEWEST_USES)
    }
}

/// What one round has seen.
#[derive(Clone, Copy, Default)]
pub(in crate::encoding) struct Totals {
    pub members: usize,
    pub member_bytes: usize,
    /// About how many bytes their codes take.
    pub code_bytes: usize,
    pub tokens: usize,
}

/// How large a dictionary is wanted.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Goal {
    pub most_phrases: usize,
    /// No round counts fewer tokens.
    pub fewest_tokens: usize,
}

impl Goal {
    fn tokens_in_round(self, round: usize) -> usize {
        (TOKENS_PER_PHRASE[round] * self.most_phrases).max(self.fewest_tokens)
    }
}

pub(in crate::encoding) struct Learner {
    dictionary: Dictionary,
    goal: Goal,
    round: usize,
    /// By token.
    uses: Vec<u16>,
    pairs: PairCounts,
    totals: Totals,
}

impl Learner {
    pub fn new(alloc: Alloc, goal: Goal) -> Result<Self> {
        Self::for_round(alloc, Dictionary::new(alloc, std::iter::empty::<&[u8]>(), 0)?, goal, 0)
    }

    fn for_round(alloc: Alloc, dictionary: Dictionary, goal: Goal, round: usize) -> Result<Self> {
        let uses = alloc.filled(0, usize::from(Token::FIRST_PHRASE) + goal.most_phrases)?;
        let pairs = PairCounts(alloc.filled(0, goal.tokens_in_round(round).next_power_of_two())?);
        Ok(Self { dictionary, goal, round, uses, pairs, totals: Totals::default() })
    }

    pub fn heap_bytes(&self) -> usize {
        self.dictionary.heap_bytes() + size_of_val(&*self.uses) + size_of_val(&*self.pairs.0)
    }

    pub fn totals(&self) -> Totals {
        self.totals
    }

    pub fn rounds_done(&self) -> usize {
        self.round
    }

    pub fn is_in_last_round(&self) -> bool {
        self.round + 1 == TOKENS_PER_PHRASE.len()
    }

    /// Whether this round's sample is large enough.
    pub fn has_seen_enough(&self) -> bool {
        self.totals.tokens >= self.goal.tokens_in_round(self.round)
    }

    /// Adds a member to this round's sample, and says how many tokens that took.
    pub fn observe(&mut self, member: &[u8]) -> usize {
        let member = &member[..member.len().min(LONGEST_CODED)];
        let counts_pairs = !self.is_in_last_round();
        let (mut previous, mut previous_len) = (Token::EMPTY, 0);
        let (mut token_count, mut digit_count) = (0, 0);
        self.dictionary.cut(
            member,
            #[inline(always)]
            |token, window, len| {
                token_count += 1;
                let uses = &mut self.uses[usize::from(token.0)];
                *uses = uses.saturating_add(1);
                let (second, second_len) = if token.is_run() {
                    digit_count += len;
                    (Token(Token::END + u16::from(digits::pack_pair([window[0], window[1]]))), 2)
                } else {
                    (token, len)
                };
                if counts_pairs && previous != Token::EMPTY && previous_len + second_len <= LONGEST_PIECE {
                    self.pairs.add(Pair::of(previous, second));
                }
                (previous, previous_len) = (if token.is_run() { Token::EMPTY } else { token }, len);
                true
            },
        );
        let digit_bytes = if digit_count > 0 { 2 + digit_count.div_ceil(2) } else { 0 };
        self.totals.members += 1;
        self.totals.member_bytes += member.len();
        // A member that would grow is stored as it is.
        self.totals.code_bytes += (token_bytes(token_count) + digit_bytes).min(1 + member.len());
        // An empty member counts too, so that every round comes to an end.
        self.totals.tokens += token_count.max(1);
        token_count.max(1)
    }

    /// For a member that was drawn and is not wanted. It counts as a token, so that every round comes to an end.
    pub fn pass_over(&mut self) -> usize {
        self.totals.tokens += 1;
        1
    }

    /// How many tokens could be counted in the time that it takes to make the next dictionary.
    pub fn work_to_end_round(&self) -> usize {
        self.goal.tokens_in_round(self.round) / 2
    }

    /// Makes the next dictionary from what this round has seen.
    fn next_dictionary(&self) -> Result<Dictionary> {
        let (alloc, table) = (*self.uses.allocator(), self.dictionary.phrases.table());
        let phrase_of = |pair: Pair| {
            let mut phrase = ArrayVec::<u8, LONGEST_PIECE>::new();
            let mut append =
                |part: &[u8]| phrase.try_extend_from_slice(part).expect("no longer pair is counted");
            let (first, second) = (table.bytes_of(pair.first()), table.bytes_of(pair.second()));
            if pair.second().is_run() {
                append(&first[..first.len() - second.len()]);
            } else {
                append(first);
                append(pair.digits().map(digits::unpack_pair).as_ref().map_or(second, |digits| digits));
            }
            phrase
        };
        let ranked = self.ranked_candidates(alloc)?;
        Dictionary::new(
            alloc,
            ranked.iter().map(|&rank| phrase_of(Pair(rank as u32))),
            self.goal.most_phrases,
        )
    }

    /// The dictionary that the last round has measured.
    pub fn finish(self) -> Dictionary {
        self.dictionary
    }

    /// Starts the next round. This must not be the last.
    pub fn next_round(&mut self) -> Result<()> {
        let alloc = *self.uses.allocator();
        *self = Self::for_round(alloc, self.next_dictionary()?, self.goal, self.round + 1)?;
        Ok(())
    }

    /// Each candidate is in the low half of a number, and the best come first.
    fn ranked_candidates(&self, alloc: Alloc) -> Result<Vec<u64>> {
        let table = self.dictionary.phrases.table();
        let uses_of = |token: Token| u32::from(self.uses[usize::from(token.0)]);
        // A join saves one token each time. A phrase that exists has saved at least that, and more if it is long.
        let kept = self.dictionary.phrases.tokens().filter(|&token| uses_of(token) > 0).map(|token| {
            let len = table.bytes_of(token).len() as u32;
            (Pair::of(token, Token::EMPTY), uses_of(token) * (TOKEN_SAVED + len.min(2 * TOKEN_SAVED)))
        });
        let is_worth_joining = |&(pair, count): &(Pair, u32)| {
            pair.digits().is_none() || 3 * count >= uses_of(pair.first()).min(255)
        };
        let joined =
            self.pairs.frequent().filter(is_worth_joining).map(|(pair, count)| (pair, count * TOKEN_SAVED));

        let much_used =
            self.dictionary.phrases.tokens().filter(|&token| uses_of(token) >= USES_FOR_SHORTENING);
        let shortened = much_used.flat_map(|token| {
            let after_two = table.bytes_of(token)[2..].iter();
            let digit_count = after_two.rev().take_while(|byte| byte.is_ascii_digit()).count();
            (1..=digit_count).map(move |count| (Pair::of(token, Token::run(count)), uses_of(token)))
        });

        let mut ranked = alloc.vec(2 * self.goal.most_phrases)?;
        for (pair, gain) in kept.chain(joined).chain(shortened) {
            ranked.try_push(u64::from(!gain) << 32 | u64::from(pair.0))?;
        }
        ranked.sort_unstable();
        Ok(ranked)
    }
}
