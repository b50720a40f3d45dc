//! A typed set with many ties and some deadlines, beside its model.

use super::super::model::Conditions;
use super::model::Model;
use super::{Set, entries};
use rand::{RngExt, rngs::SmallRng};
use zset_core::Field::{Float, Int};
use zset_core::{AddFlags, Field, Options, Score};

/// Keys of each width, and each order among ties.
pub const TYPES: [&str; 5] = ["float", "int", "int#seq", "float#-seq", "int#-float#-seq"];

pub struct Modelled {
    pub set: Set,
    pub model: Model,
}

/// One member in sixteen is too long for a packed set, and one in 64 is too long to lie in a leaf.
pub fn member(number: usize) -> Vec<u8> {
    let padding = match number % 64 {
        63 => 300,
        15 | 31 | 47 => 70,
        _ => 0,
    };
    format!("m{number}{}", "x".repeat(padding)).into_bytes()
}

impl Modelled {
    /// It has the members with these numbers, which arrive in a random order.
    pub fn new(name: &str, options: &Options, numbers: std::ops::Range<usize>, rng: &mut SmallRng) -> Self {
        let set = Set::with_type(name.parse().unwrap(), options).unwrap();
        let mut this = Self { set, model: Model::new(name) };
        let mut members: Vec<_> = numbers.map(member).collect();
        rand::seq::SliceRandom::shuffle(&mut members[..], rng);
        for member in members {
            this.add(&member, this.random_score(rng));
            if rng.random_ratio(1, 3) {
                let deadline = rng.random_range(0..1000);
                this.set.expire(&member, deadline, AddFlags::NONE).unwrap();
                this.model.deadlines.insert(member, deadline);
            }
        }
        this
    }

    pub fn random_score(&self, rng: &mut SmallRng) -> Score {
        let field = |name: &str| {
            let value = rng.random_range(0..4);
            if name.ends_with("int") { Int(value.into()) } else { Float(f64::from(value)) }
        };
        Score::new(&self.model.field_names().map(field).collect::<Vec<Field>>()).unwrap()
    }

    pub fn add(&mut self, member: &[u8], score: Score) {
        self.set.add(member, score).unwrap();
        self.model.insert(member, score);
    }

    #[track_caller]
    pub fn check(&self) {
        assert_eq!((self.set.verify(), self.set.score_type().to_string()), (Ok(()), self.model.name.clone()));
        assert!(entries(&self.set) == self.model.entries(), "{}: the entries differ", self.model.name);
        for row in &self.model.rows {
            assert_eq!(self.set.deadline(&row.member), self.model.deadlines.get(&row.member).copied());
        }
        assert_eq!(self.set.next_deadline(), self.model.deadlines.values().copied().min());
    }
}

impl Model {
    pub fn insert(&mut self, member: &[u8], score: Score) {
        self.add(member, &score.fields().collect::<Vec<_>>(), Conditions::default()).unwrap();
    }

    pub fn remove_ranks(&mut self, ranks: std::ops::Range<usize>) {
        let members: Vec<_> = self.rows[ranks].iter().map(|row| row.member.clone()).collect();
        for member in members {
            self.remove(&member);
        }
    }

    pub fn split_off(&mut self, rank: usize) -> Self {
        let (mut higher, rank) = (self.clone(), rank.min(self.rows.len()));
        higher.remove_ranks(0..rank);
        self.remove_ranks(rank..self.rows.len());
        higher
    }

    /// Moves `count` entries from `other`, in an order that keeps its ties as they are.
    pub fn append(&mut self, other: &mut Self, count: usize) {
        for _ in 0..count {
            let next = if self.name.ends_with("-seq") { other.rows.last() } else { other.rows.first() };
            let (member, score) = next.unwrap().entry();
            self.insert(&member, score);
            self.deadlines.remove(&member);
            self.deadlines.extend(other.deadlines.remove_entry(&member));
            other.remove(&member);
        }
    }
}
