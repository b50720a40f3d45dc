//! A build of libzset, loaded by path and called through its C API, so that two builds can share a process.

use crate::data::Item;
use crate::shared::Library;
use crate::sides::Side;
use std::cell::RefCell;
use std::ffi::{c_int, c_void};
use std::ptr::{null, null_mut};

/// A `zset *`, which is only ever handed back to the build that made it.
pub type Set = *mut c_void;
type List = *mut c_void;
type Cursor = *mut c_void;
pub type Status = c_int;

#[repr(C)]
pub struct Entry {
    member: *const u8,
    len: usize,
    score: f64,
}

/// `zset_options`, with the fields that are set here.
#[repr(C)]
#[derive(Default)]
struct Options {
    struct_size: usize,
    packed_max_entries: usize,
    others: [u64; 5],
    large_encoding: u32,
    reserved: u32,
    flags: u64,
}

/// `zset_query`, which is only passed from one function to another.
#[repr(C)]
struct Query([u64; 11]);

const SKIPLIST: u32 = 2;
const NO_COMPRESSION: u64 = 1;

type Writer = extern "C" fn(&mut Vec<u8>, *const u8, usize) -> c_int;
type Reader = extern "C" fn(&mut &[u8], *mut u8, usize) -> isize;
type Visitor = extern "C" fn(&mut f64, *const u8, usize, f64) -> c_int;
type Algebra = extern "C" fn(*const Set, *const f64, usize, u32, &mut Set) -> Status;

/// Declares the functions that are used, each with the type that `zset.h` gives it.
macro_rules! api {
    ($($name:ident: $type:ty,)*) => {
        struct Api { $($name: $type,)* }

        impl Api {
            fn find(library: &Library) -> Self {
                // SAFETY: the types are those of the header, which later releases keep.
                unsafe { Self { $($name: library.function(concat!("zset_", stringify!($name))),)* } }
            }
        }
    };
}

api! {
    options_init: extern "C" fn(&mut Options, usize) -> Status,
    new_with: extern "C" fn(&Options, &mut Set) -> Status,
    free: extern "C" fn(Set),
    range_store: extern "C" fn(Set, &Query, &mut Set) -> Status,
    by_rank: extern "C" fn(i64, i64, u32) -> Query,
    range_visit: extern "C" fn(Set, &Query, Visitor, &mut f64) -> Status,
    cursor_new: extern "C" fn() -> Cursor,
    cursor_next: extern "C" fn(Cursor, Set, &mut Entry) -> Status,
    cursor_free: extern "C" fn(Cursor),
    clone: extern "C" fn(Set, &mut Set) -> Status,
    card: extern "C" fn(Set) -> usize,
    add: extern "C" fn(Set, *const u8, usize, f64, u32, &mut [u64; 2]) -> Status,
    add_batch: extern "C" fn(Set, *const Entry, usize, u32, &mut [usize; 3]) -> Status,
    remove: extern "C" fn(Set, *const u8, usize) -> Status,
    score: extern "C" fn(Set, *const u8, usize, &mut f64) -> Status,
    score_batch: extern "C" fn(Set, *const Entry, usize, *mut f64) -> Status,
    rank: extern "C" fn(Set, *const u8, usize, u32, &mut usize) -> Status,
    tie_rank: extern "C" fn(Set, *const u8, usize, u32, u32, &mut usize) -> Status,
    list_new: extern "C" fn() -> List,
    list_len: extern "C" fn(List) -> usize,
    list_entries: extern "C" fn(List) -> *const Entry,
    range: extern "C" fn(Set, i64, i64, u32, List) -> Status,
    pop: extern "C" fn(Set, usize, u32, List) -> Status,
    scan: extern "C" fn(Set, &mut u64, *const u8, usize, usize, List) -> Status,
    union: Algebra,
    inter: Algebra,
    dump: extern "C" fn(Set, Writer, &mut Vec<u8>) -> Status,
    restore: extern "C" fn(Reader, &mut &[u8], &Options, &mut Set) -> Status,
    expire: extern "C" fn(Set, *const u8, usize, u64, u32, *mut c_int) -> Status,
    purge: extern "C" fn(Set, u64, usize, &mut usize) -> Status,
}

pub fn ok(status: Status) {
    assert_eq!(status, 0, "a call failed");
}

pub struct Libzset {
    api: Api,
    options: Options,
    list: List,
    pub batch: Vec<Entry>,
    /// The last dump. Builds differ in their format version, so each loads its own.
    dump: RefCell<Vec<u8>>,
    pub sets: Vec<Set>,
}

impl Libzset {
    pub fn load(library: &Library) -> Self {
        let (api, mut options) = (Api::find(library), Options::default());
        // An earlier build may know the struct only without its flags.
        ok((api.options_init)(&mut options, std::mem::offset_of!(Options, flags)));
        Self { list: (api.list_new)(), api, options, batch: vec![], dump: RefCell::default(), sets: vec![] }
    }

    pub fn on_skiplist(mut self) -> Self {
        self.options.large_encoding = SKIPLIST;
        self
    }

    pub fn uncompressed(mut self) -> Self {
        (self.options.struct_size, self.options.flags) = (size_of::<Options>(), NO_COMPRESSION);
        self
    }

    /// For the sets that are made from now on.
    pub fn pack_up_to(&mut self, entries: usize) {
        self.options.packed_max_entries = entries;
    }

    pub fn set_of(&self, item: &Item) -> Set {
        self.sets[item.set as usize]
    }

    pub fn made(make: impl FnOnce(&mut Set) -> Status) -> Set {
        let mut set = null_mut();
        ok(make(&mut set));
        set
    }

    /// Frees a set, and says how many members it had.
    pub fn discard(&self, set: Set) -> usize {
        let len = (self.api.card)(set);
        (self.api.free)(set);
        len
    }

    /// The score of the last entry in the list, to check the answer by.
    fn last_listed(&self) -> f64 {
        // SAFETY: the list has this many entries.
        let entries = unsafe {
            std::slice::from_raw_parts((self.api.list_entries)(self.list), (self.api.list_len)(self.list))
        };
        entries.last().map_or(0.0, |entry| entry.score)
    }

    pub fn fill_batch(&mut self, items: &[Item], score: impl Fn(&Item) -> f64) {
        let entry =
            |item: &Item| Entry { member: item.member.as_ptr(), len: item.member.len(), score: score(item) };
        self.batch.clear();
        self.batch.extend(items.iter().map(entry));
    }

    /// Adds to the set of the first item, and says how many members were new.
    pub fn add_batch(&mut self, items: &[Item], score: impl Fn(&Item) -> f64) -> usize {
        self.fill_batch(items, score);
        let mut counts = [0; 3];
        ok((self.api.add_batch)(self.set_of(&items[0]), self.batch.as_ptr(), items.len(), 0, &mut counts));
        counts[1]
    }

    pub fn range(&self, set: Set, first: usize, count: usize) -> f64 {
        ok((self.api.range)(set, first as i64, (first + count - 1) as i64, 0, self.list));
        self.last_listed()
    }

    pub fn pop(&self, set: Set, count: usize) -> f64 {
        ok((self.api.pop)(set, count, 0, self.list));
        self.last_listed()
    }

    pub fn dense_rank(&self, item: &Item) -> usize {
        const DENSE: u32 = 2;
        let (member, mut rank) = (item.member, 0);
        ok((self.api.tie_rank)(self.set_of(item), member.as_ptr(), member.len(), DENSE, 0, &mut rank));
        rank
    }

    /// Scans a whole set, ten members a call, and says how many it saw.
    pub fn scan(&self, set: Set) -> usize {
        let (mut cursor, mut seen) = (0, 0);
        loop {
            ok((self.api.scan)(set, &mut cursor, null(), 0, 10, self.list));
            seen += (self.api.list_len)(self.list);
            if cursor == 0 {
                return seen;
            }
        }
    }

    pub fn clone_set(&self, set: Set) -> Set {
        Self::made(|out| (self.api.clone)(set, out))
    }

    /// The whole set as a range, which builds it afresh.
    pub fn copy(&self, set: Set) -> Set {
        Self::made(|out| (self.api.range_store)(set, &(self.api.by_rank)(0, -1, 0), out))
    }

    /// Visits a whole set, and gives the sum of its scores.
    pub fn visit(&self, set: Set) -> f64 {
        extern "C" fn add_score(sum: &mut f64, _: *const u8, _: usize, score: f64) -> c_int {
            *sum += score;
            0
        }
        let mut sum = 0.0;
        ok((self.api.range_visit)(set, &(self.api.by_rank)(0, -1, 0), add_score, &mut sum));
        sum
    }

    /// The same with a cursor. `between` runs after each step.
    pub fn step_through(&self, set: Set, mut between: impl FnMut(&Entry)) -> f64 {
        let (cursor, mut sum) = ((self.api.cursor_new)(), 0.0);
        let mut entry = Entry { member: null(), len: 0, score: 0.0 };
        while (self.api.cursor_next)(cursor, set, &mut entry) == 0 {
            sum += entry.score;
            between(&entry);
        }
        (self.api.cursor_free)(cursor);
        sum
    }

    pub fn remove_entry(&self, set: Set, entry: &Entry) {
        ok((self.api.remove)(set, entry.member, entry.len));
    }

    pub fn union(&self, sets: &[Set]) -> Set {
        Self::made(|out| (self.api.union)(sets.as_ptr(), null(), sets.len(), 0, out))
    }

    pub fn intersection(&self, sets: &[Set]) -> Set {
        Self::made(|out| (self.api.inter)(sets.as_ptr(), null(), sets.len(), 0, out))
    }

    /// Says how many members it wrote.
    pub fn dump(&self, set: Set) -> usize {
        extern "C" fn write(out: &mut Vec<u8>, bytes: *const u8, len: usize) -> c_int {
            // SAFETY: the library passes this many bytes.
            out.extend_from_slice(unsafe { std::slice::from_raw_parts(bytes, len) });
            0
        }
        let out = &mut self.dump.borrow_mut();
        out.clear();
        ok((self.api.dump)(set, write, out));
        (self.api.card)(set)
    }

    /// Loads the last dump.
    pub fn restore(&self) -> Set {
        extern "C" fn read(rest: &mut &[u8], buffer: *mut u8, len: usize) -> isize {
            let bytes = rest.split_off(..len.min(rest.len())).expect("it is in range");
            // SAFETY: the library passes room for `len` bytes.
            unsafe { buffer.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
            bytes.len() as isize
        }
        Self::made(|out| (self.api.restore)(read, &mut &self.dump.borrow()[..], &self.options, out))
    }

    pub fn expire(&self, item: &Item, deadline: u64) {
        ok((self.api.expire)(
            self.set_of(item),
            item.member.as_ptr(),
            item.member.len(),
            deadline,
            0,
            null_mut(),
        ));
    }

    pub fn purge(&self, now: u64, limit: usize) -> usize {
        let mut removed = 0;
        ok((self.api.purge)(self.sets[0], now, limit, &mut removed));
        removed
    }
}

impl Side for Libzset {
    fn create(&mut self, sets: usize) {
        self.sets.iter().for_each(|&set| (self.api.free)(set));
        self.sets = (0..sets).map(|_| Self::made(|out| (self.api.new_with)(&self.options, out))).collect();
    }

    fn add(&mut self, item: &Item, score: f64) -> bool {
        let mut outcome_and_score = [0; 2];
        ok((self.api.add)(
            self.set_of(item),
            item.member.as_ptr(),
            item.member.len(),
            score,
            0,
            &mut outcome_and_score,
        ));
        outcome_and_score[0] as u32 == 0
    }

    fn score(&self, item: &Item) -> f64 {
        let mut score = f64::NAN;
        (self.api.score)(self.set_of(item), item.member.as_ptr(), item.member.len(), &mut score);
        score
    }

    fn rank(&self, item: &Item) -> usize {
        let mut rank = 0;
        (self.api.rank)(self.set_of(item), item.member.as_ptr(), item.member.len(), 0, &mut rank);
        rank
    }

    fn remove(&mut self, item: &Item) -> bool {
        (self.api.remove)(self.set_of(item), item.member.as_ptr(), item.member.len()) == 0
    }

    fn scores(&mut self, items: &[Item]) -> f64 {
        let mut scores = [0.0; crate::BATCH];
        self.fill_batch(&items[..items.len().min(scores.len())], |_| 0.0);
        ok((self.api.score_batch)(self.sets[0], self.batch.as_ptr(), self.batch.len(), scores.as_mut_ptr()));
        scores.iter().sum()
    }
}
