//! A typed set written as plainly as it can be. It reads its type's name itself, and knows nothing of keys.

use super::super::model::Conditions;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::Bound;
use zset_core::Field::{Float, Int};
use zset_core::{Aggregate, Error, Field, Outcome, Score};

pub type Entry = (Vec<u8>, Score);

#[derive(Clone)]
pub struct Row {
    pub member: Vec<u8>,
    pub fields: Vec<Field>,
    arrival: usize,
}

impl Row {
    pub fn entry(&self) -> Entry {
        (self.member.clone(), Score::new(&self.fields).unwrap())
    }
}

#[derive(Clone, Default)]
pub struct Model {
    pub name: String,
    pub rows: Vec<Row>,
    by_member: BTreeMap<Vec<u8>, Row>,
    pub deadlines: BTreeMap<Vec<u8>, u64>,
    arrivals: usize,
}

/// A field on its way to a union's result.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Total {
    Float(f64),
    Int(i128),
}

fn zero_if_nan(value: f64) -> f64 {
    if value.is_nan() { 0.0 } else { value }
}

/// An `int` meets a float only as an infinite bound.
fn compare_fields(a: Field, b: Field) -> Ordering {
    match (a, b) {
        (Int(a), Int(b)) => a.cmp(&b),
        (Float(a), Float(b)) => a.partial_cmp(&b).unwrap(),
        (Int(_), Float(b)) => 0.0.partial_cmp(&b).unwrap(),
        (Float(_), Int(_)) => unreachable!(),
    }
}

impl Model {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Such as `int` and `-float`.
    pub fn field_names(&self) -> impl Iterator<Item = &str> {
        self.name.split('#').filter(|part| !part.ends_with("seq"))
    }

    fn in_set_order(&self, orders: impl Iterator<Item = Ordering>) -> Ordering {
        let directed =
            |(order, name): (Ordering, &str)| if name.starts_with('-') { order.reverse() } else { order };
        orders.zip(self.field_names()).map(directed).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }

    /// As far as the shorter goes.
    pub fn compare(&self, a: &[Field], b: &[Field]) -> Ordering {
        self.in_set_order(a.iter().zip(b).map(|(&a, &b)| compare_fields(a, b)))
    }

    fn place(&self, row: &Row) -> usize {
        self.rows.partition_point(|other| {
            let by_arrival = || match self.name.rsplit('#').next() {
                Some("seq") => other.arrival.cmp(&row.arrival),
                Some("-seq") => row.arrival.cmp(&other.arrival),
                _ => other.member.cmp(&row.member),
            };
            self.compare(&other.fields, &row.fields).then_with(by_arrival).is_lt()
        })
    }

    pub fn entries(&self) -> Vec<Entry> {
        self.rows.iter().map(Row::entry).collect()
    }

    pub fn score(&self, member: &[u8]) -> Option<Score> {
        self.by_member.get(member).map(|row| row.entry().1)
    }

    pub fn rank(&self, member: &[u8]) -> Option<usize> {
        self.by_member.get(member).map(|row| self.place(row))
    }

    pub fn remove(&mut self, member: &[u8]) -> Option<Score> {
        self.rows.remove(self.rank(member)?);
        self.deadlines.remove(member);
        self.by_member.remove(member).map(|row| row.entry().1)
    }

    fn set(&mut self, member: &[u8], fields: Vec<Field>) {
        if let Some(rank) = self.rank(member) {
            self.rows.remove(rank);
        }
        self.arrivals += 1;
        let row = Row { member: member.to_vec(), fields, arrival: self.arrivals };
        self.rows.insert(self.place(&row), row.clone());
        self.by_member.insert(member.to_vec(), row);
    }

    pub fn add(&mut self, member: &[u8], given: &[Field], c: Conditions) -> Result<Outcome, Error> {
        if c.nx && (c.xx || c.gt || c.lt) || c.gt && c.lt {
            return Err(Error::ConflictingFlags);
        }
        let mut new = given.to_vec();
        let outcome = match self.by_member.get(member) {
            None if c.xx => Outcome::Skipped,
            None => Outcome::Added,
            Some(_) if c.nx => Outcome::Skipped,
            Some(old) => {
                for ((new, &old), field) in new.iter_mut().zip(&old.fields).zip(1..).filter(|_| c.incr) {
                    *new = match (old, *new) {
                        (Int(a), Int(b)) => Int(a.checked_add(b).ok_or(Error::Overflow { field })?),
                        (Float(a), Float(b)) if !(a + b).is_nan() => Float(a + b),
                        _ if given.len() == 1 => return Err(Error::NotANumber),
                        _ => return Err(Error::NanInField { field }),
                    };
                }
                match self.compare(&new, &old.fields) {
                    order if c.gt && order.is_le() || c.lt && order.is_ge() => Outcome::Skipped,
                    Ordering::Equal => Outcome::Unchanged,
                    _ => Outcome::Updated,
                }
            }
        };
        if matches!(outcome, Outcome::Added | Outcome::Updated) {
            self.set(member, new);
        }
        Ok(outcome)
    }

    pub fn between(&self, min: &Bound<Vec<Field>>, max: &Bound<Vec<Field>>) -> Vec<Entry> {
        let is_inside = |row: &Row, bound: &Bound<Vec<Field>>, side: Ordering| match bound {
            Bound::Unbounded => true,
            Bound::Included(fields) => self.compare(&row.fields, fields) != side.reverse(),
            Bound::Excluded(fields) => self.compare(&row.fields, fields) == side,
        };
        let wanted =
            |row: &&Row| is_inside(row, min, Ordering::Greater) && is_inside(row, max, Ordering::Less);
        self.rows.iter().filter(wanted).map(Row::entry).collect()
    }

    /// The members in the order in which ties arrived.
    fn by_arrival(&self) -> Vec<&Row> {
        if self.name.ends_with("-seq") {
            self.rows.iter().rev().collect()
        } else {
            self.rows.iter().collect()
        }
    }

    /// The entries after a position, in the order of going through them.
    pub fn after(&self, member: &[u8], fields: &[Field], descends: bool) -> Vec<Entry> {
        let own_rank = self.rank(member).filter(|&rank| self.rows[rank].fields == fields);
        let onward = if descends { Ordering::Less } else { Ordering::Greater };
        let is_after = |(rank, row): &(usize, &Row)| {
            let among_ties = match own_rank {
                _ if !self.name.ends_with("seq") => row.member[..].cmp(member),
                Some(own_rank) => rank.cmp(&own_rank),
                None => onward,
            };
            self.compare(&row.fields, fields).then(among_ties) == onward
        };
        let mut entries: Vec<_> =
            self.rows.iter().enumerate().filter(is_after).map(|it| it.1.entry()).collect();
        if descends {
            entries.reverse();
        }
        entries
    }

    pub fn without(&self, others: &[&Model]) -> Self {
        let mut left = self.clone();
        others.iter().flat_map(|other| &other.rows).for_each(|row| _ = left.remove(&row.member));
        left
    }

    /// The union, or with `all` the intersection. `None` if a field overflows.
    pub fn combine(inputs: &[(&Model, i64)], aggregate: Aggregate, all: bool) -> Option<Self> {
        let mut result = Self::new(&inputs[0].0.name);
        let mut by_size: Vec<_> = inputs.iter().enumerate().collect();
        by_size.sort_by_key(|(_, (input, _))| input.rows.len());

        // Each member arrives when the inputs, taken in turn, come to the one that gives it its score.
        for (position, (input, _)) in inputs.iter().enumerate() {
            for Row { member, .. } in input.by_arrival() {
                let weighted = by_size.iter().filter_map(|&(position, &(input, weight))| {
                    Some((position, weigh(&input.by_member.get(member)?.fields, weight, aggregate)))
                });
                let weighted: Vec<_> = weighted.collect();
                let is_wanted = !all || weighted.len() == inputs.len();
                let (source, total) = result.aggregate(weighted, aggregate);
                if is_wanted && source == position {
                    let fields = total.into_iter().map(|total| match total {
                        Total::Float(value) => Some(Float(value)),
                        Total::Int(value) => value.try_into().ok().map(Int),
                    });
                    result.set(member, fields.collect::<Option<_>>()?);
                }
            }
        }
        Some(result)
    }

    fn aggregate(&self, weighted: Vec<(usize, Vec<Total>)>, aggregate: Aggregate) -> (usize, Vec<Total>) {
        let order = |a: &[Total], b: &[Total]| {
            self.in_set_order(a.iter().zip(b).map(|(a, b)| a.partial_cmp(b).unwrap()))
        };
        let add = |(a, b)| match (a, b) {
            (Total::Int(a), Total::Int(b)) => Total::Int(a + b),
            (Total::Float(a), Total::Float(b)) => Total::Float(zero_if_nan(a + b)),
            _ => unreachable!(),
        };
        let multiply = |(a, b)| match (a, b) {
            (Total::Int(a), Total::Int(b)) => Total::Int(i128::saturating_mul(a, b)),
            (Total::Float(a), Total::Float(b)) => Total::Float(zero_if_nan(a * b)),
            _ => unreachable!(),
        };
        let of_fields = if aggregate == Aggregate::Product { multiply } else { add };
        let weighted = weighted.into_iter();
        let total = match aggregate {
            Aggregate::Min => weighted.min_by(|a, b| order(&a.1, &b.1).then(a.0.cmp(&b.0))),
            Aggregate::Max => weighted.min_by(|a, b| order(&b.1, &a.1).then(a.0.cmp(&b.0))),
            _ => weighted.reduce(|a, b| (a.0.max(b.0), a.1.into_iter().zip(b.1).map(of_fields).collect())),
        };
        total.unwrap()
    }
}

fn weigh(fields: &[Field], weight: i64, aggregate: Aggregate) -> Vec<Total> {
    let counts = aggregate == Aggregate::Count;
    let weigh_one = |(index, &field): (usize, &Field)| match field {
        Int(_) if counts => Total::Int(i128::from(index == 0) * i128::from(weight)),
        Float(_) if counts => Total::Float(f64::from(index == 0) * weight as f64),
        Int(value) => Total::Int(i128::from(value) * i128::from(weight)),
        Float(value) => Total::Float(zero_if_nan(value * weight as f64)),
    };
    fields.iter().enumerate().map(weigh_one).collect()
}
