//! The engines. Each is reached through one virtual call, and reads the same bytes.

use crate::data::Item;
use std::ffi::{CStr, c_int, c_long, c_void};
use std::ptr::null_mut;
use zset::{Direction, Encoding, Options, Outcome, ZSet};

pub trait Side {
    /// Starts afresh with this many empty sets.
    fn create(&mut self, sets: usize);
    /// Says whether the member is new.
    fn add(&mut self, item: &Item, score: f64) -> bool;
    fn score(&self, item: &Item) -> f64;
    fn rank(&self, item: &Item) -> usize;
    fn remove(&mut self, item: &Item) -> bool;

    /// The sum of the scores of members of one set.
    fn scores(&self, items: &[Item]) -> f64 {
        items.iter().map(|item| self.score(item)).sum()
    }

    /// Bytes in use in the side's allocator, with its overheads.
    fn heap(&self) -> usize {
        // SAFETY: it only reads glibc's counters.
        let info = unsafe { libc::mallinfo2() };
        info.uordblks + info.hblkhd
    }
}

pub fn named(name: &str) -> Box<dyn Side> {
    match name {
        "ours" => Box::new(Ours(Options::new(), vec![])),
        "skiplist" => Box::new(Ours(Options::new().large_encoding(Encoding::Skiplist), vec![])),
        "yo-kv" => Box::new(Yo(vec![])),
        "redis" => Box::new(Redis::find()),
        other => panic!("unknown side {other}"),
    }
}

struct Ours(Options, Vec<ZSet>);

impl Side for Ours {
    fn create(&mut self, sets: usize) {
        self.1 = (0..sets).map(|_| ZSet::with_options(&self.0).unwrap()).collect();
    }

    fn add(&mut self, item: &Item, score: f64) -> bool {
        self.1[item.set as usize].add(item.member(), score).unwrap().outcome == Outcome::Added
    }

    fn score(&self, item: &Item) -> f64 {
        self.1[item.set as usize].score(item.member()).unwrap()
    }

    fn rank(&self, item: &Item) -> usize {
        self.1[item.set as usize].rank(item.member(), Direction::Ascending).unwrap()
    }

    fn remove(&mut self, item: &Item) -> bool {
        self.1[item.set as usize].remove(item.member()).is_some()
    }

    fn scores(&self, items: &[Item]) -> f64 {
        let mut sum = 0.0;
        self.1[0].scores(items.iter().map(Item::member), |score| sum += score.unwrap());
        sum
    }
}

struct Yo(Vec<yo_kv::Zset>);

impl Side for Yo {
    fn create(&mut self, sets: usize) {
        self.0 = (0..sets).map(|_| yo_kv::Zset::new()).collect();
    }

    fn add(&mut self, item: &Item, score: f64) -> bool {
        let added = self.0[item.set as usize].add(item.member(), score, &yo_kv::ZsetLimits::DEFAULT);
        matches!(added, yo_kv::zset::Added::New)
    }

    fn score(&self, item: &Item) -> f64 {
        self.0[item.set as usize].score(item.member()).unwrap()
    }

    fn rank(&self, item: &Item) -> usize {
        self.0[item.set as usize].rank(item.member()).unwrap()
    }

    fn remove(&mut self, item: &Item) -> bool {
        self.0[item.set as usize].remove(item.member())
    }
}

type Object = *mut c_void;

/// The host's own functions. A set starts as a listpack, as it does under ZADD.
struct Redis {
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
    fn find() -> Self {
        fn symbol<F>(name: &CStr) -> F {
            // SAFETY: each field has the type of its function in Redis 8.2.
            unsafe {
                let address = libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr());
                assert!(!address.is_null(), "the server does not export {name:?}");
                std::mem::transmute_copy(&address)
            }
        }
        Self {
            create: symbol(c"createZsetListpackObject"),
            add: symbol(c"zsetAdd"),
            score: symbol(c"zsetScore"),
            rank: symbol(c"zsetRank"),
            remove: symbol(c"zsetDel"),
            len: symbol(c"zsetLength"),
            used_memory: symbol(c"zmalloc_used_memory"),
            sets: vec![],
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
        (self.add)(set, score, item.as_sds(), 0, &mut 0, &mut 0.0);
        (self.len)(set) > before
    }

    fn score(&self, item: &Item) -> f64 {
        let mut score = f64::NAN;
        (self.score)(self.sets[item.set as usize], item.as_sds(), &mut score);
        score
    }

    fn rank(&self, item: &Item) -> usize {
        (self.rank)(self.sets[item.set as usize], item.as_sds(), 0, null_mut()) as usize
    }

    fn remove(&mut self, item: &Item) -> bool {
        (self.remove)(self.sets[item.set as usize], item.as_sds()) == 1
    }

    fn heap(&self) -> usize {
        (self.used_memory)()
    }
}
