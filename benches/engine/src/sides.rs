//! The engines. Each is reached through one virtual call, and reads the same bytes.

use crate::data::Item;
use crate::shared::Library;
use std::ffi::{c_int, c_long, c_void};
use std::ptr::null_mut;

pub trait Side {
    /// Starts afresh with this many empty sets.
    fn create(&mut self, sets: usize);
    /// Says whether the member is new.
    fn add(&mut self, item: &Item, score: f64) -> bool;
    fn score(&self, item: &Item) -> f64;
    fn rank(&self, item: &Item) -> usize;
    fn remove(&mut self, item: &Item) -> bool;

    fn has_ranks(&self) -> bool {
        true
    }

    /// Whether ties go by member, so that ranks are those of the other sides.
    fn orders_ties_by_member(&self) -> bool {
        true
    }

    /// The sum of the scores of members of one set.
    fn scores(&mut self, items: &[Item]) -> f64 {
        items.iter().map(|item| self.score(item)).sum()
    }

    /// Bytes in use in the side's allocator, with its overheads.
    fn heap(&self) -> usize {
        // SAFETY: it only reads glibc's counters.
        let info = unsafe { libc::mallinfo2() };
        info.uordblks + info.hblkhd
    }
}

type Object = *mut c_void;
type Lookup<T> = extern "C" fn(Object, *const u8, usize) -> T;

/// A container of `benches/native/rivals.cpp`.
pub struct Rival {
    new: extern "C" fn() -> Object,
    add: extern "C" fn(Object, *const u8, usize, f64) -> bool,
    score: Lookup<f64>,
    rank: Option<Lookup<usize>>,
    remove: Lookup<bool>,
    sets: Vec<Object>,
}

impl Rival {
    pub fn find(name: &str) -> Self {
        let library = Library::named("rivals");
        // SAFETY: each field has the type of its function in that file.
        unsafe {
            Self {
                new: library.function(&format!("{name}_new")),
                add: library.function(&format!("{name}_add")),
                score: library.function(&format!("{name}_score")),
                rank: (name == "boost").then(|| library.function("boost_rank")),
                remove: library.function(&format!("{name}_remove")),
                sets: vec![],
            }
        }
    }

    fn call<T>(&self, function: Lookup<T>, item: &Item) -> T {
        function(self.sets[item.set as usize], item.member.as_ptr(), item.member.len())
    }
}

impl Side for Rival {
    fn create(&mut self, sets: usize) {
        self.sets = (0..sets).map(|_| (self.new)()).collect();
    }

    fn add(&mut self, item: &Item, score: f64) -> bool {
        (self.add)(self.sets[item.set as usize], item.member.as_ptr(), item.member.len(), score)
    }

    fn score(&self, item: &Item) -> f64 {
        self.call(self.score, item)
    }

    fn has_ranks(&self) -> bool {
        self.rank.is_some()
    }

    fn rank(&self, item: &Item) -> usize {
        self.call(self.rank.expect("it has ranks"), item)
    }

    fn remove(&mut self, item: &Item) -> bool {
        self.call(self.remove, item)
    }
}

#[derive(Default)]
pub struct Yo(Vec<yo_kv::Zset>);

impl Side for Yo {
    fn create(&mut self, sets: usize) {
        self.0 = (0..sets).map(|_| yo_kv::Zset::new()).collect();
    }

    fn add(&mut self, item: &Item, score: f64) -> bool {
        let added = self.0[item.set as usize].add(item.member, score, &yo_kv::ZsetLimits::DEFAULT);
        matches!(added, yo_kv::zset::Added::New)
    }

    fn score(&self, item: &Item) -> f64 {
        self.0[item.set as usize].score(item.member).unwrap()
    }

    fn rank(&self, item: &Item) -> usize {
        self.0[item.set as usize].rank(item.member).unwrap()
    }

    fn remove(&mut self, item: &Item) -> bool {
        self.0[item.set as usize].remove(item.member)
    }
}

/// The host's own functions. A set starts as a listpack, as it does under ZADD.
pub struct Redis {
    create: extern "C" fn() -> Object,
    add: extern "C" fn(Object, f64, *const u8, c_int, &mut c_int, &mut f64) -> c_int,
    score: extern "C" fn(Object, *const u8, &mut f64) -> c_int,
    rank: extern "C" fn(Object, *const u8, c_int, *mut f64) -> c_long,
    remove: extern "C" fn(Object, *const u8) -> c_int,
    len: extern "C" fn(Object) -> usize,
    used_memory: extern "C" fn() -> usize,
    sets: Vec<Object>,
}

impl Redis {
    pub fn find() -> Self {
        let host = Library::host();
        // SAFETY: each field has the type of its function in Redis. The sides' answers would not agree otherwise.
        unsafe {
            Self {
                create: host.function("createZsetListpackObject"),
                add: host.function("zsetAdd"),
                score: host.function("zsetScore"),
                rank: host.function("zsetRank"),
                remove: host.function("zsetDel"),
                len: host.function("zsetLength"),
                used_memory: host.function("zmalloc_used_memory"),
                sets: vec![],
            }
        }
    }
}

impl Side for Redis {
    fn create(&mut self, sets: usize) {
        self.sets = (0..sets).map(|_| (self.create)()).collect();
    }

    fn add(&mut self, item: &Item, score: f64) -> bool {
        let set = self.sets[item.set as usize];
        let before = (self.len)(set);
        (self.add)(set, score, item.member.as_ptr(), 0, &mut 0, &mut 0.0);
        (self.len)(set) > before
    }

    fn score(&self, item: &Item) -> f64 {
        let mut score = f64::NAN;
        (self.score)(self.sets[item.set as usize], item.member.as_ptr(), &mut score);
        score
    }

    fn rank(&self, item: &Item) -> usize {
        (self.rank)(self.sets[item.set as usize], item.member.as_ptr(), 0, null_mut()) as usize
    }

    fn remove(&mut self, item: &Item) -> bool {
        (self.remove)(self.sets[item.set as usize], item.member.as_ptr()) == 1
    }

    fn heap(&self) -> usize {
        (self.used_memory)()
    }
}
