//! Runs operations chosen by a tape on a set and on the model, and compares every answer.

mod extras;

use super::model::{Conditions, Model};
use super::tape::{MEMBER_KINDS, SCORE_KINDS, Tape};
use super::{Entry, all_options, entries, ledger::Ledger, owned};
use std::collections::BTreeSet;
use std::ops::{Bound, ControlFlow};
use zset_core::Direction::{Ascending, Descending};
use zset_core::internal::bare;
use zset_core::{
    AddFlags, Aggregate, BatchCounts, LexBound, List, Options, Outcome, Query, Range, Repeats, ZSet,
};

pub struct Machine {
    pub set: ZSet,
    pub model: Model,
    options: Options,
    members: usize,
    scores: usize,
    list: List,
    // Dropped after the set.
    ledger: Box<Ledger>,
}

/// One whole run, with its options and its kinds of data taken from the tape too.
pub fn run(bytes: &[u8]) {
    let tape = &mut Tape(bytes);
    let members = if tape.below(3) == 0 { tape.below(1 << 20) } else { tape.below(MEMBER_KINDS) };
    let mut machine = Machine::new(tape.pick(&all_options()), members, tape.below(SCORE_KINDS));
    while !tape.0.is_empty() {
        machine.step(tape);
    }
    machine.check();
}

pub fn conditions(tape: &mut Tape) -> (Conditions, AddFlags) {
    let [nx, xx, gt, lt, incr] = [(); 5].map(|()| tape.below(5) == 1);
    let flags = [
        (nx, AddFlags::NX),
        (xx, AddFlags::XX),
        (gt, AddFlags::GT),
        (lt, AddFlags::LT),
        (incr, AddFlags::INCR),
    ];
    let flags = flags.into_iter().filter(|(on, _)| *on).fold(AddFlags::NONE, |all, (_, flag)| all | flag);
    (Conditions { nx, xx, gt, lt, incr }, flags)
}

impl Machine {
    pub fn new(options: Options, members: usize, scores: usize) -> Self {
        let ledger = Box::new(Ledger::default());
        let set = ZSet::with_options(&options.allocator(ledger.allocator())).unwrap();
        // Half the kinds of data get the form that the module has for tiny sets.
        let set = if (members + scores).is_multiple_of(2) { bare::allowing_tiny(set) } else { set };
        Self { set, model: Model::default(), options, members, scores, list: List::new(), ledger }
    }

    pub fn check(&self) {
        assert_eq!(self.set.verify(), Ok(()));
        assert!(entries(&self.set) == self.model.sorted, "the contents differ");
        assert!(
            self.model
                .sorted
                .iter()
                .all(|(member, _)| self.set.deadline(member) == self.model.deadlines.get(member).copied())
        );
        assert_eq!(self.set.memory_usage(), self.ledger.live());
    }

    /// Half the time one that is in the set.
    fn entry(&self, tape: &mut Tape) -> Entry {
        match self.model.sorted.len() {
            len if len > 0 && tape.below(2) == 0 => self.model.sorted[tape.below(len)].clone(),
            _ => (tape.member(self.members), tape.score(self.scores)),
        }
    }

    pub fn grow(&mut self, tape: &mut Tape) {
        let (member, score) = (tape.member(self.members), tape.score(self.scores));
        self.set.add(&member, score).unwrap();
        self.model.set(&member, score);
    }

    pub fn remove(&mut self, tape: &mut Tape) {
        let member = self.entry(tape).0;
        assert_eq!(self.set.remove(&member), self.model.remove(&member));
    }

    pub fn step(&mut self, tape: &mut Tape) {
        match tape.below(84) {
            0..24 => self.add(tape),
            24..30 => self.add_batch(tape, 12),
            30..38 => self.remove(tape),
            38..48 => self.look_up(tape),
            48..58 => self.range(tape),
            58 | 59 => self.pop(tape),
            60 => self.sample(tape),
            61 => self.copy(tape),
            62 | 63 => self.algebra(tape),
            64..74 => self.expire(tape),
            74 | 75 => self.add_expiring(tape),
            76 | 77 => self.purge(tape),
            78 | 79 => self.take_due(tape),
            80 => self.trim(tape),
            81 => self.stats(tape),
            _ => self.neighbours(tape),
        }
        assert_eq!(self.set.len(), self.model.sorted.len());
    }

    pub fn add(&mut self, tape: &mut Tape) {
        let (member, score) = (self.entry(tape).0, self.entry(tape).1);
        let (conditions, flags) = conditions(tape);
        let expected =
            self.model.add(&member, score, conditions).map(|outcome| (outcome, self.model.score(&member)));
        assert_eq!(
            self.set.add_with(&member, score, flags).map(|added| (added.outcome, added.score)),
            expected
        );
    }

    pub fn add_batch(&mut self, tape: &mut Tape, most: usize) {
        let mut batch: Vec<Entry> = Vec::new();
        for _ in 0..1 + tape.below(most) {
            // Some members come twice, close enough to be in the pipeline together.
            let recent = batch.iter().nth_back(tape.below(64)).filter(|_| tape.below(8) == 0);
            let member = recent.map_or_else(|| self.entry(tape).0, |entry| entry.0.clone());
            batch.push((member, self.entry(tape).1));
        }
        let (conditions, flags) = conditions(tape);
        let (mut outcomes, mut counts) = (Vec::new(), BatchCounts::default());
        // An increment that fails takes the earlier ones with it.
        let before = conditions.incr.then(|| self.model.clone());
        let expected = batch
            .iter()
            .try_for_each(|(m, s)| self.model.add(m, *s, conditions).map(|outcome| outcomes.push(outcome)));
        if let (Err(_), Some(before)) = (expected, before) {
            (self.model, outcomes) = (before, Vec::new());
        }
        assert_eq!(self.set.add_batch(batch.iter().map(|(m, s)| (&m[..], *s)), flags, &mut counts), expected);
        let count = |kind| outcomes.iter().filter(|&&outcome| outcome == kind).count();
        assert_eq!(
            (counts.processed, counts.added, counts.updated),
            (outcomes.len(), count(Outcome::Added), count(Outcome::Updated))
        );
    }

    fn look_up(&mut self, tape: &mut Tape) {
        let (member, len) = (self.entry(tape).0, self.model.sorted.len());
        assert_eq!(self.set.score(&member).map(f64::to_bits), self.model.score(&member).map(f64::to_bits));
        assert_eq!(self.set.rank(&member, Ascending), self.model.rank(&member));
        assert_eq!(self.set.rank(&member, Descending), self.model.rank(&member).map(|rank| len - 1 - rank));
        let (rank, read) = (tape.below(len + 1), |member: &[u8], score| (member.to_vec(), score));
        assert_eq!(self.set.select(rank, Ascending, read).as_ref(), self.model.sorted.get(rank));
        assert_eq!(self.set.select(rank, Descending, read).as_ref(), self.model.sorted.iter().nth_back(rank));

        let members: Vec<_> = (0..tape.pick(&[0, 1, 1, 1, 2, 32, 33])).map(|_| self.entry(tape).0).collect();
        let mut scores = Vec::new();
        self.set.scores(members.iter().map(|member| &member[..]), |score| scores.push(score));
        assert_eq!(scores, members.iter().map(|member| self.model.score(member)).collect::<Vec<_>>());
    }

    fn range(&mut self, tape: &mut Tape) {
        let (len, ends) = (self.model.sorted.len(), [self.entry(tape), self.entry(tape)]);
        let one_score = self.model.sorted.first().map(|e| e.1) == self.model.sorted.last().map(|e| e.1);
        let range = match tape.below(3) {
            0 => {
                let [start, stop] = [(); 2].map(|()| {
                    let near = tape.below(2 * len + 5) as i64 - len as i64 - 2;
                    tape.pick(&[near, near, near, near, 0, -1, i64::MIN, i64::MAX])
                });
                Range::Rank(start, stop)
            }
            1 if one_score => {
                let [min, max] = ends.each_ref().map(|(member, _)| {
                    let (with, without) = (LexBound::Included(member), LexBound::Excluded(member));
                    tape.pick(&[with, with, without, without, LexBound::Lowest, LexBound::Highest])
                });
                Range::Lex(min, max)
            }
            _ => {
                let bound =
                    |&(_, s): &Entry| tape.pick(&[Bound::Included(s), Bound::Excluded(s), Bound::Unbounded]);
                let [min, max] = ends.each_ref().map(bound);
                Range::Score(min, max)
            }
        };
        let (direction, offset) =
            (tape.pick(&[Ascending, Descending]), tape.pick(&[0, 0, 0, 1, len / 3, usize::MAX]));
        let action = tape.below(8);
        let limit =
            if action < 2 { tape.pick(&[1, 3, 5, len / 16]) } else { tape.pick(&[0, 1, 200, usize::MAX]) };
        let query = Query::new(range).direction(direction).offset(offset).limit(limit);
        let mut expected = self.model.select(range, direction, offset, limit);
        assert_eq!(self.set.count(&query), Ok(expected.len()));
        match action {
            0 => assert_eq!(self.set.remove_range(&query), Ok(expected.len())),
            1 => assert_eq!(
                self.set.pop_range(&query, &mut self.list).map(|()| owned(&self.list)).unwrap(),
                expected
            ),
            2 => {
                let mut seen = Vec::new();
                let visit = |member: &[u8], score| {
                    seen.push((member.to_vec(), score));
                    if seen.len() == 150 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
                };
                self.set.visit(&query, visit).unwrap();
                assert_eq!(seen, expected[..expected.len().min(150)]);
            }
            3 => {
                if direction == Descending {
                    expected.reverse();
                }
                assert_holds(&self.set.range_to_set(&query).unwrap(), &expected);
            }
            _ => assert_eq!(
                self.set.range(&query, &mut self.list).map(|()| owned(&self.list)).unwrap(),
                expected
            ),
        }
        if action < 2 {
            expected.iter().for_each(|(member, _)| assert!(self.model.remove(member).is_some()));
        }
    }

    pub fn pop(&mut self, tape: &mut Tape) {
        let (count, direction) = (tape.pick(&[0, 1, 1, 2, 9]), tape.pick(&[Ascending, Descending]));
        self.set.pop(count, direction, &mut self.list).unwrap();
        let expected = self.model.select(Range::Rank(0, -1), direction, 0, count);
        assert_eq!(owned(&self.list), expected);
        expected.iter().for_each(|(member, _)| assert!(self.model.remove(member).is_some()));
    }

    fn sample(&mut self, tape: &mut Tape) {
        let len = self.model.sorted.len();
        let count = tape.pick(&[0, 1, 2, len / 5, len / 2, len, len + 3]);
        for repeats in [Repeats::Allowed, Repeats::Forbidden] {
            self.set.random(count, repeats, &mut self.list).unwrap();
            assert!(self.list.iter().all(|(member, score)| self.model.score(member) == Some(score)));
            assert_eq!(
                self.list.len(),
                if repeats == Repeats::Allowed && len > 0 { count } else { count.min(len) }
            );
        }
        assert_eq!(
            self.list.iter().map(|(member, _)| member).collect::<BTreeSet<_>>().len(),
            self.list.len()
        );

        let (mut cursor, mut seen) = (0, Vec::new());
        while {
            cursor = self.set.scan(cursor, None, count + 7, &mut self.list).unwrap();
            seen.extend(owned(&self.list));
            cursor != 0
        } {}
        seen.sort_by_key(|(member, _)| self.model.rank(member));
        assert!(seen == self.model.sorted, "a scan missed or repeated a member");
    }

    /// Goes on with a copy, so that built sets are written to as well.
    fn copy(&mut self, tape: &mut Tape) {
        self.set = if tape.below(2) == 0 {
            self.set.try_clone().unwrap()
        } else {
            let mut dump = Vec::new();
            self.set.dump(&mut dump).unwrap();
            ZSet::restore(&dump[..], &self.options.allocator(self.ledger.allocator())).unwrap()
        };
        self.check();
    }

    fn algebra(&mut self, tape: &mut Tape) {
        let others: Vec<_> = (0..tape.below(5))
            .map(|_| {
                let (mut set, mut model) =
                    (ZSet::with_options(&tape.pick(&all_options())).unwrap(), Model::default());
                for _ in 0..tape.pick(&[0, 3, 10, 40]) {
                    let (member, score) = (self.entry(tape).0, tape.score(SCORE_KINDS - 1));
                    set.add(&member, score).unwrap();
                    model.set(&member, score);
                }
                (set, model)
            })
            .collect();
        let mut inputs: Vec<_> = others.iter().map(|(set, model)| (set, model)).collect();
        for _ in 0..tape.pick(&[1, 1, 2]) {
            inputs.insert(tape.below(inputs.len() + 1), (&self.set, &self.model));
        }
        let (sets, models): (Vec<_>, Vec<_>) = inputs.into_iter().unzip();
        let weights: Vec<_> =
            sets.iter().map(|_| tape.pick(&[1.0, 1.0, 0.0, -2.5, 0.1, f64::INFINITY])).collect();
        let weighted: Vec<_> = models.iter().copied().zip(weights.iter().copied()).collect();
        let how = tape.pick(&[Aggregate::Sum, Aggregate::Min, Aggregate::Max, Aggregate::Count]);

        assert_holds(
            &ZSet::union(&sets, Some(&weights), how).unwrap(),
            &Model::combine(&weighted, how, false),
        );
        let common = Model::combine(&weighted, how, true);
        assert_holds(&ZSet::intersection(&sets, Some(&weights), how).unwrap(), &common);
        assert_eq!(ZSet::intersection_len(&sets, None), Ok(common.len()));
        assert_eq!(ZSet::intersection_len(&sets, Some(2)), Ok(common.len().min(2)));
        let mut left = models[0].sorted.clone();
        left.retain(|(member, _)| models[1..].iter().all(|other| other.score(member).is_none()));
        assert_holds(&ZSet::difference(&sets).unwrap(), &left);
    }
}

#[track_caller]
fn assert_holds(set: &ZSet, expected: &[Entry]) {
    assert_eq!(set.verify(), Ok(()));
    assert_eq!(set.next_deadline(), None);
    assert!(entries(set) == expected, "the result differs from the model's");
}
