//! Runs operations chosen by a tape on a typed set and on its model, and compares every answer.

pub mod algebra;
pub mod model;
pub mod modelled;
mod positions;

use super::machine::conditions;
use super::model::Conditions;
use super::tape::{MEMBER_KINDS, SCORE_KINDS, Tape};
use super::{all_options, ledger::Ledger};
use model::{Entry, Model};
use std::ops::Bound;
use zset_core::Direction::{Ascending, Descending};
use zset_core::Field::{Float, Int};
use zset_core::{
    AddFlags, Aggregate, BatchCounts, Error, Field, Options, Outcome, Query, Range, Repeats, Score, Ties,
    TypedList, TypedSet,
};

pub type Set = TypedSet<Score>;

/// How the values of a field are spread. The last is a mix of the others.
pub const SPREADS: usize = 6;

/// The name of every score type.
pub fn all_types() -> Vec<String> {
    let mut visible = vec!["float".to_owned(), "int".to_owned()];
    for index in 0.. {
        let Some(shorter) = visible.get(index).filter(|name| name.split('#').count() < 4) else { break };
        visible.extend(["float", "int", "-float", "-int"].map(|field| format!("{shorter}#{field}")));
    }
    visible.iter().flat_map(|name| ["", "#seq", "#-seq"].map(|seq| format!("{name}{seq}"))).collect()
}

fn field(tape: &mut Tape, name: &str, spread: usize) -> Field {
    let spread = if spread == SPREADS - 1 { tape.below(spread) } else { spread };
    if name.ends_with("float") {
        return Float(tape.score(spread));
    }
    Int(match spread {
        0 => i64::MAX,
        1 => tape.below(4) as i64 - 2,
        2 => tape.below(100_000) as i64 - 50_000,
        3 => (tape.below(1 << 32) << 32 | tape.below(1 << 32)) as i64,
        _ => tape.pick(&[i64::MIN, i64::MIN + 1, -1, 0, 1, (1 << 53) + 1, i64::MAX - 1, i64::MAX]),
    })
}

const _: () = assert!(SPREADS <= SCORE_KINDS);

fn owned(list: &TypedList<Score>) -> Vec<Entry> {
    list.iter().map(|(member, score)| (member.to_vec(), score)).collect()
}

pub fn entries(set: &Set) -> Vec<Entry> {
    let mut list = TypedList::new();
    set.range(&Query::new(Range::Rank(0, -1)), &mut list).unwrap();
    owned(&list)
}

fn score(fields: &[Field]) -> Score {
    Score::new(fields).unwrap()
}

/// One whole run, with its type, its options and its kinds of data taken from the tape too.
pub fn run(bytes: &[u8]) {
    let (tape, types) = (&mut Tape(bytes), all_types());
    let name = &types[if tape.below(2) == 0 { tape.below(6) } else { tape.below(types.len()) }];
    let mut machine = Machine::new(name, tape.pick(&all_options()), tape);
    while !tape.0.is_empty() {
        machine.step(tape);
    }
    machine.check();
}

pub struct Machine {
    pub set: Set,
    pub model: Model,
    pub members: usize,
    pub spreads: [usize; 4],
    options: Options,
    list: TypedList<Score>,
    // Dropped after the set.
    ledger: Box<Ledger>,
}

impl Machine {
    pub fn new(name: &str, options: Options, tape: &mut Tape) -> Self {
        let ledger = Box::new(Ledger::default());
        let options = options.allocator(ledger.allocator());
        let set = Set::with_type(name.parse().unwrap(), &options).unwrap();
        let (members, spreads) = (tape.below(MEMBER_KINDS + 8), [(); 4].map(|()| tape.below(SPREADS)));
        Self { set, model: Model::new(name), members, spreads, options, list: TypedList::new(), ledger }
    }

    pub fn check(&self) {
        self.assert_holds(&self.set, &self.model.entries());
        for row in &self.model.rows {
            assert_eq!(self.set.deadline(&row.member), self.model.deadlines.get(&row.member).copied());
        }
        assert_eq!(self.set.memory_usage(), self.ledger.live());
    }

    #[track_caller]
    fn assert_holds(&self, set: &Set, expected: &[Entry]) {
        assert_eq!((set.verify(), set.score_type().to_string()), (Ok(()), self.model.name.clone()));
        assert!(entries(set) == expected, "the contents differ from the model's");
    }

    pub fn new_fields(&self, tape: &mut Tape) -> Vec<Field> {
        self.model.field_names().zip(self.spreads).map(|(name, spread)| field(tape, name, spread)).collect()
    }

    /// Half the time one that is in the set.
    fn member(&self, tape: &mut Tape) -> Vec<u8> {
        match self.model.rows.len() {
            len if len > 0 && tape.below(2) == 0 => self.model.rows[tape.below(len)].member.clone(),
            _ => tape.member(self.members),
        }
    }

    /// Often a score that is in the set, or one that starts like it.
    fn fields(&self, tape: &mut Tape) -> Vec<Field> {
        let mut fields = self.new_fields(tape);
        if let len @ 1.. = self.model.rows.len() {
            let shared = tape.below(5).min(fields.len());
            fields[..shared].copy_from_slice(&self.model.rows[tape.below(len)].fields[..shared]);
        }
        fields
    }

    pub fn step(&mut self, tape: &mut Tape) {
        match tape.below(64) {
            0..18 => self.add(tape),
            18..20 => self.write_if(tape),
            20..22 => self.page(tape),
            22..27 => self.add_batch(tape, 12),
            27..32 => self.remove(tape),
            32..40 => self.look_up(tape),
            40..52 => self.range(tape),
            52..55 => self.expire(tape),
            55..57 => self.take_due(tape),
            57 => self.sample(tape),
            58 | 59 => self.copy(tape),
            _ => self.algebra(tape),
        }
        assert_eq!(self.set.len(), self.model.rows.len());
    }

    pub fn grow(&mut self, tape: &mut Tape) {
        let (member, fields) = (tape.member(self.members), self.new_fields(tape));
        self.set.add(&member, score(&fields)).unwrap();
        self.model.add(&member, &fields, Conditions::default()).unwrap();
    }

    pub fn add(&mut self, tape: &mut Tape) {
        let (member, fields, (conditions, flags)) = (self.member(tape), self.fields(tape), conditions(tape));
        let expected =
            self.model.add(&member, &fields, conditions).map(|outcome| (outcome, self.model.score(&member)));
        assert_eq!(
            self.set.add_with(&member, score(&fields), flags).map(|added| (added.outcome, added.score)),
            expected
        );
    }

    pub fn add_batch(&mut self, tape: &mut Tape, most: usize) {
        let mut batch: Vec<(Vec<u8>, Vec<Field>)> = Vec::new();
        for _ in 0..1 + tape.below(most) {
            let recent = batch.iter().nth_back(tape.below(16)).filter(|_| tape.below(6) == 0);
            let member = recent.map_or_else(|| self.member(tape), |(member, _)| member.clone());
            batch.push((member, self.fields(tape)));
        }
        let ((conditions, flags), deadline) = (conditions(tape), tape.pick(&[None, None, None, Some(7)]));
        let (mut outcomes, mut counts) = (Vec::new(), BatchCounts::default());
        // An increment that fails takes the earlier ones with it.
        let before = conditions.incr.then(|| self.model.clone());
        let expected = batch.iter().try_for_each(|(member, fields)| {
            outcomes.push(self.model.add(member, fields, conditions)?);
            let given = deadline.filter(|_| outcomes.last() != Some(&Outcome::Skipped));
            self.model.deadlines.extend(given.map(|deadline| (member.clone(), deadline)));
            Ok(())
        });
        if let (Err(_), Some(before)) = (expected, before) {
            (self.model, outcomes) = (before, Vec::new());
        }
        let entries = batch.iter().map(|(member, fields)| (&member[..], score(fields)));
        let result = match deadline {
            Some(deadline) => self.set.add_expiring(entries, flags, deadline, &mut counts),
            None => self.set.add_batch(entries, flags, &mut counts),
        };
        let count = |kind| outcomes.iter().filter(|&&outcome| outcome == kind).count();
        assert_eq!(
            (result, counts.processed, counts.added, counts.updated),
            (expected, outcomes.len(), count(Outcome::Added), count(Outcome::Updated))
        );
    }

    pub fn remove(&mut self, tape: &mut Tape) {
        let member = self.member(tape);
        assert_eq!(self.set.remove(&member), self.model.remove(&member));
    }

    fn look_up(&mut self, tape: &mut Tape) {
        let (member, rows) = (self.member(tape), &self.model.rows);
        assert_eq!(self.set.score(&member), self.model.score(&member));
        self.set.scores([&member[..]], |score| assert_eq!(score, self.model.score(&member)));
        assert_eq!(self.set.rank(&member, Ascending), self.model.rank(&member));
        self.set.ranks([&member[..]], Ascending, |rank| assert_eq!(rank, self.model.rank(&member)));
        let Some(rank) = self.model.rank(&member) else { return };
        let selected = self.set.select(rank, Ascending, |member, score| (member.to_vec(), score));
        assert_eq!(selected, Some(rows[rank].entry()));

        let ties = rows.chunk_by(|a, b| a.fields == b.fields);
        let lower = ties.clone().take_while(|tied| tied[0].fields != rows[rank].fields);
        let (below, different_below) = (lower.clone().map(<[_]>::len).sum(), lower.count());
        let up_to = below + ties.clone().nth(different_below).unwrap().len();
        let tie_ranks = |direction| {
            [Ties::Min, Ties::Max, Ties::Dense]
                .map(|ties| self.set.tie_rank(&member, ties, direction).unwrap())
        };
        assert_eq!(tie_ranks(Ascending), [below, up_to - 1, different_below]);
        assert_eq!(
            tie_ranks(Descending),
            [rows.len() - up_to, rows.len() - 1 - below, ties.count() - 1 - different_below]
        );
    }

    fn bound(&self, tape: &mut Tape) -> Bound<Vec<Field>> {
        let mut fields = self.fields(tape);
        fields.truncate(1 + tape.below(4));
        if tape.below(6) == 0 {
            let index = tape.below(fields.len());
            fields[index] = Float(tape.pick(&[f64::INFINITY, f64::NEG_INFINITY]));
        }
        match tape.below(5) {
            0 => Bound::Unbounded,
            1 | 2 => Bound::Included(fields),
            _ => Bound::Excluded(fields),
        }
    }

    fn range(&mut self, tape: &mut Tape) {
        let (min, max) = (self.bound(tape), self.bound(tape));
        let query =
            Query::new(Range::Fields(min.as_ref().map(|it| score(it)), max.as_ref().map(|it| score(it))));
        let mut expected = self.model.between(&min, &max);
        assert_eq!(self.set.count(&query), Ok(expected.len()));
        match tape.below(6) {
            0 => self.assert_holds(&self.set.range_to_set(&query).unwrap(), &expected),
            1 => self.stats(&query, &expected),
            2 => {
                self.set.pop_range(&query.limit(3), &mut self.list).unwrap();
                expected.truncate(3);
                assert_eq!(owned(&self.list), expected);
                expected.iter().for_each(|(member, _)| _ = self.model.remove(member));
            }
            _ => {
                self.set.range(&query.direction(Descending), &mut self.list).unwrap();
                expected.reverse();
                assert!(owned(&self.list) == expected, "the range differs from the model's");
            }
        }
    }

    /// Sums of floats have tests of their own.
    fn stats(&self, query: &Query, expected: &[Entry]) {
        let firsts: Vec<_> = expected.iter().filter_map(|(_, score)| score.fields().next()).collect();
        let ends = (firsts.len(), firsts.first().copied(), firsts.last().copied());
        if self.model.name.starts_with("float") {
            let stats = self.set.stats(query).unwrap();
            assert_eq!((stats.count, stats.min.map(Float), stats.max.map(Float)), ends);
            return assert_eq!(self.set.int_stats(query), Err(Error::WrongScoreType));
        }
        let stats = self.set.int_stats(query).unwrap();
        let sum =
            firsts.iter().map(|&first| if let Int(value) = first { i128::from(value) } else { 0 }).sum();
        assert_eq!(((stats.count, stats.min.map(Int), stats.max.map(Int)), stats.sum), (ends, sum));
        assert_eq!(self.set.stats(query), Err(Error::WrongScoreType));
    }

    pub fn expire(&mut self, tape: &mut Tape) {
        let (member, time) = (self.member(tape), tape.below(60) as u64);
        if self.set.expire(&member, time, AddFlags::NONE).unwrap().is_some() {
            self.model.deadlines.insert(member, time);
        }
        if tape.below(12) == 0 {
            let mut due: Vec<_> =
                self.model.deadlines.iter().map(|(member, &time)| (time, member.clone())).collect();
            due.retain(|&(deadline, _)| deadline <= time);
            due.sort();
            let limit = tape.pick(&[2, usize::MAX]);
            assert_eq!(self.set.purge(time, limit), due.len().min(limit));
            due.iter().take(limit).for_each(|(_, member)| _ = self.model.remove(member));
        }
    }

    fn take_due(&mut self, tape: &mut Tape) {
        let (now, until, leases) = (self.fields(tape)[0], self.fields(tape)[0], tape.below(3) > 0);
        let mut due = self.model.between(&Bound::Unbounded, &Bound::Included(vec![now]));
        due.truncate(4);
        if leases {
            self.set.lease_due(now, until, 4, &mut self.list).unwrap();
        } else {
            self.set.pop_due(now, 4, &mut self.list).unwrap();
        }
        assert_eq!(owned(&self.list), due);
        // Jobs that are leased together keep their order.
        if self.set.score_type().to_string().ends_with("-seq") {
            due.reverse();
        }
        for (member, score) in due {
            let leased: Vec<_> = [until].into_iter().chain(score.fields().skip(1)).collect();
            if leases {
                self.model.add(&member, &leased, Conditions::default()).unwrap();
            } else {
                self.model.remove(&member);
            }
        }
    }

    fn sample(&mut self, tape: &mut Tape) {
        self.set.random(tape.below(5), Repeats::Allowed, &mut self.list).unwrap();
        assert!(self.list.iter().all(|(member, score)| self.model.score(member) == Some(score)));
        assert_eq!(self.set.scan(0, None, usize::MAX, &mut self.list), Ok(0));
        let mut seen = owned(&self.list);
        seen.sort_by_key(|(member, _)| self.model.rank(member));
        assert!(seen == self.model.entries(), "a scan differs from the model");
    }

    /// Goes on with a copy, so that later arrivals meet the numbers that it has.
    pub fn copy(&mut self, tape: &mut Tape) {
        self.set = match tape.below(4) {
            0 => self.set.try_clone().unwrap(),
            1 => {
                self.model.deadlines.clear();
                self.set.range_to_set(&Query::new(Range::Rank(0, -1))).unwrap()
            }
            2 => {
                self.model.deadlines.clear();
                Set::union(&[&self.set], None, Aggregate::Sum).unwrap()
            }
            _ => {
                let mut dump = Vec::new();
                self.set.dump(&mut dump).unwrap();
                Set::restore(&dump[..], &self.options).unwrap()
            }
        };
        self.check();
    }
}
