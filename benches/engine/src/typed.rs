//! Our build with a score type whose first field is an `int`. It takes the shapes whose scores are whole.

use crate::data::Item;
use crate::libzset::{Entry, Libzset, Set, Status, ok};
use crate::shared::Library;
use crate::sides::Side;
use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};

/// `zset_fields`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
struct Fields {
    count: usize,
    at: [i64; 4],
}

pub struct Typed {
    /// For the calls that have no score in them.
    base: Libzset,
    name: CString,
    fields: usize,
    new: extern "C" fn(*const c_char, *const c_void, &mut Set) -> Status,
    add: extern "C" fn(Set, *const u8, usize, &Fields, u32, &mut c_int, *mut Fields) -> Status,
    score: extern "C" fn(Set, *const u8, usize, &mut Fields) -> Status,
    score_batch: extern "C" fn(Set, *const Entry, usize, *mut Fields) -> Status,
}

impl Typed {
    pub fn load(score_type: &str) -> Self {
        let library = Library::named("ours");
        // SAFETY: each field has the type that the header gives its function.
        unsafe {
            Self {
                base: Libzset::load(&library),
                name: CString::new(score_type).expect("a type has no zero byte"),
                fields: score_type.split('#').filter(|field| !field.ends_with("seq")).count(),
                new: library.function("zset_new_typed"),
                add: library.function("zset_add_typed"),
                score: library.function("zset_score_typed"),
                score_batch: library.function("zset_score_batch_typed"),
            }
        }
    }
}

impl Side for Typed {
    fn create(&mut self, sets: usize) {
        self.base.create(0);
        self.base.sets =
            (0..sets).map(|_| Libzset::made(|out| (self.new)(self.name.as_ptr(), null(), out))).collect();
    }

    /// Any later fields are integers below 65,536 that look random.
    fn add(&mut self, item: &Item, score: f64) -> bool {
        let later = (item.member.as_ptr().addr().wrapping_mul(0x9e37_79b9) >> 16 & 0xffff) as i64;
        let (score, mut outcome) =
            (Fields { count: self.fields, at: [score as i64, later, later, later] }, 0);
        let (set, member) = (self.base.set_of(item), item.member);
        ok((self.add)(set, member.as_ptr(), member.len(), &score, 0, &mut outcome, null_mut()));
        outcome == 0
    }

    fn score(&self, item: &Item) -> f64 {
        let mut score = Fields::default();
        (self.score)(self.base.set_of(item), item.member.as_ptr(), item.member.len(), &mut score);
        score.at[0] as f64
    }

    fn rank(&self, item: &Item) -> usize {
        self.base.rank(item)
    }

    fn remove(&mut self, item: &Item) -> bool {
        self.base.remove(item)
    }

    fn orders_ties_by_member(&self) -> bool {
        self.name == c"int"
    }

    fn scores(&mut self, items: &[Item]) -> f64 {
        let mut scores = [Fields::default(); crate::BATCH];
        self.base.fill_batch(&items[..items.len().min(scores.len())], |_| 0.0);
        let batch = &self.base.batch;
        ok((self.score_batch)(self.base.sets[0], batch.as_ptr(), batch.len(), scores.as_mut_ptr()));
        scores.iter().map(|score| score.at[0] as f64).sum()
    }
}
