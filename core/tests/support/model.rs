//! A sorted set written as plainly as it can be: the source of expected values.

use super::Entry;
use std::collections::BTreeMap;
use std::ops::RangeBounds;
use zset_core::{Aggregate, Direction, Error, LexBound, Outcome, Range};

#[derive(Clone, Default)]
pub struct Model {
    pub sorted: Vec<Entry>,
    scores: BTreeMap<Vec<u8>, f64>,
    pub deadlines: BTreeMap<Vec<u8>, u64>,
}

#[derive(Clone, Copy, Default)]
pub struct Conditions {
    pub nx: bool,
    pub xx: bool,
    pub gt: bool,
    pub lt: bool,
    pub incr: bool,
}

fn zero_if_nan(score: f64) -> f64 {
    if score.is_nan() { 0.0 } else { score }
}

impl Model {
    pub fn score(&self, member: &[u8]) -> Option<f64> {
        self.scores.get(member).copied()
    }

    fn place(&self, member: &[u8], score: f64) -> usize {
        self.sorted.partition_point(|(m, s)| (*s, &m[..]) < (score, member))
    }

    pub fn rank(&self, member: &[u8]) -> Option<usize> {
        self.score(member).map(|score| self.place(member, score))
    }

    pub fn remove(&mut self, member: &[u8]) -> Option<f64> {
        self.sorted.remove(self.rank(member)?);
        self.deadlines.remove(member);
        self.scores.remove(member)
    }

    pub fn set(&mut self, member: &[u8], score: f64) {
        if let Some(rank) = self.rank(member) {
            self.sorted.remove(rank);
        }
        self.sorted.insert(self.place(member, score), (member.to_vec(), score + 0.0));
        self.scores.insert(member.to_vec(), score + 0.0);
    }

    pub fn add(&mut self, member: &[u8], score: f64, c: Conditions) -> Result<Outcome, Error> {
        if c.nx && (c.xx || c.gt || c.lt) || c.gt && c.lt {
            return Err(Error::ConflictingFlags);
        }
        let old = self.score(member);
        let new = if c.incr { old.unwrap_or(0.0) + score } else { score };
        let outcome = match old {
            None if c.xx => Outcome::Skipped,
            None => Outcome::Added,
            Some(_) if c.nx => Outcome::Skipped,
            Some(_) if new.is_nan() => return Err(Error::NotANumber),
            Some(old) if c.gt && new <= old || c.lt && new >= old => Outcome::Skipped,
            Some(old) if new == old => Outcome::Unchanged,
            Some(_) => Outcome::Updated,
        };
        if outcome != Outcome::Skipped {
            self.set(member, new);
        }
        Ok(outcome)
    }

    pub fn select(&self, range: Range, direction: Direction, offset: usize, limit: usize) -> Vec<Entry> {
        let mut all: Vec<&Entry> = self.sorted.iter().collect();
        if direction == Direction::Descending {
            all.reverse();
        }
        let absolute = |rank: i64| i128::from(rank) + if rank < 0 { all.len() as i128 } else { 0 };
        let above = |bound, member: &[u8]| match bound {
            LexBound::Included(min) => member >= min,
            LexBound::Excluded(min) => member > min,
            end => end == LexBound::Lowest,
        };
        let below = |bound, member: &[u8]| match bound {
            LexBound::Included(max) => member <= max,
            LexBound::Excluded(max) => member < max,
            end => end == LexBound::Highest,
        };
        let wanted = all.iter().zip(0..).filter(|((member, score), rank)| match range {
            Range::Rank(start, stop) => (absolute(start)..=absolute(stop)).contains(rank),
            Range::Score(min, max) => (min, max).contains(score),
            Range::Lex(min, max) => above(min, member) && below(max, member),
            _ => unreachable!(),
        });
        wanted.skip(offset).take(limit).map(|(&entry, _)| entry.clone()).collect()
    }

    /// The union, or with `all` the intersection.
    pub fn combine(inputs: &[(&Model, f64)], aggregate: Aggregate, all: bool) -> Vec<Entry> {
        let mut inputs = inputs.to_vec();
        inputs.sort_by_key(|(input, _)| input.sorted.len());
        let mut totals: BTreeMap<&[u8], (f64, usize)> = BTreeMap::new();
        for (input, weight) in &inputs {
            for (member, score) in &input.sorted {
                let next = if aggregate == Aggregate::Count { *weight } else { score * weight };
                // Redis zeroes a NaN product before it is combined, except in an intersection.
                let later = if all { next } else { zero_if_nan(next) };
                let merge = |(total, seen): &mut (f64, usize)| {
                    *seen += 1;
                    *total = match aggregate {
                        Aggregate::Min if later < *total => later,
                        Aggregate::Max if later > *total => later,
                        Aggregate::Min | Aggregate::Max => *total,
                        _ => zero_if_nan(*total + later),
                    }
                };
                totals.entry(member).and_modify(merge).or_insert((zero_if_nan(next), 1));
            }
        }
        let kept = totals.into_iter().filter(|(_, (_, seen))| !all || *seen == inputs.len());
        let mut result: Vec<Entry> = kept.map(|(member, (total, _))| (member.to_vec(), total)).collect();
        result.sort_by(|a, b| a.1.partial_cmp(&b.1).unwrap());
        result
    }
}
