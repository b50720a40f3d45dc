//! Replies, in the shapes that the native commands give them.

use crate::Score;
use crate::internal::methods::*;
use crate::internal::{Span, View};
use crate::module::host::{Ctx, Flag, ScoreText};

/// How a list of entries is laid out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Members,
    /// Member, score, member, score.
    Flat,
    /// An array of two for each entry.
    Pairs,
}

impl Ctx {
    /// A double if it is one float, and else its fields as text.
    #[inline]
    pub fn score(&self, score: Score) {
        match score.as_float() {
            Some(float) => self.double(float),
            None => self.score_as_text(score),
        }
    }

    #[inline(never)]
    pub fn score_as_text(&self, score: Score) {
        self.bulk(&ScoreText::new(score));
    }

    #[inline]
    pub fn score_or_null(&self, score: Option<Score>) {
        score.map_or_else(|| self.null(), |score| self.score(score));
    }

    /// The shape that goes with `WITHSCORES`, or without.
    #[inline]
    pub fn shape(&self, with_scores: bool) -> Shape {
        match with_scores {
            false => Shape::Members,
            true if self.has(Flag::Resp3) => Shape::Pairs,
            true => Shape::Flat,
        }
    }

    #[inline]
    pub fn start_entries(&self, len: usize, shape: Shape) {
        self.array(if shape == Shape::Flat { 2 * len } else { len });
    }

    #[inline]
    pub fn entry(&self, member: &[u8], score: Score, shape: Shape) {
        if shape == Shape::Pairs {
            self.array(2);
        }
        self.bulk(member);
        if shape != Shape::Members {
            self.score(score);
        }
    }

    pub fn span(&self, set: View, span: &Span, shape: Shape) {
        self.start_entries(span.len(), shape);
        if shape == Shape::Members {
            set.for_each_member(span, |member| self.bulk(member));
        } else {
            set.for_each(span, |member, score| self.entry(member, score, shape));
        }
    }
}
