//! What is kept about keys with deadlines, outside the keys. It goes when its key goes, and counts in `INFO zs`.
//!
//! Each database has:
//!
//! * an *agenda*: a sorted set of the names of its keys that have deadlines, scored by when to look at them. A
//!   replica keeps one too, so that it can go on when it is promoted;
//! * on a writable replica, its *own* deadlines, which its clients gave and its primary knows nothing of, with an
//!   agenda for those;
//! * while expired members may not be removed, their number and ranks, so that each reader need not find them again.
//!
//! Without memory for a note, members still expire when their key is next used.

use crate::internal::Mover;
use crate::internal::methods::*;
use crate::internal::{AnySet, Hidden};
use crate::module::host::memory::{Charge, SERVER};
use crate::module::host::{Locked, Owned, Timer};
use crate::module::keyspace::settings;
use crate::{Direction, List, ZSet};
use std::collections::BTreeMap;
use std::ffi::c_int;
use std::ops::Range;
use std::rc::Rc;

/// Runs background expiry. It is set while there are notes, so a server without deadlines pays nothing.
pub static TIMER: Timer = Timer::without_task();
/// How often it runs while it keeps up.
pub const TICK_MS: u64 = 100;

/// Whose deadlines are meant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Whose {
    All,
    /// Those that a replica's own clients gave.
    Own,
}

#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub db: c_int,
    pub name: &'a [u8],
}

/// The ranks of a set's members that had expired at a time.
#[derive(Clone)]
pub struct HiddenAt {
    pub whose: Whose,
    pub until: u64,
    pub ranks: Rc<Hidden>,
}

/// How many of a set's members have expired at any of some times.
#[derive(Clone)]
pub struct Tally {
    pub times: Range<u64>,
    pub count: usize,
}

type ByName<T> = BTreeMap<Box<[u8]>, (T, Charge)>;

fn insert<T>(map: &mut ByName<T>, name: &[u8], note: T) {
    map.insert(name.into(), (note, Charge::new(name.len() + size_of::<(Box<[u8]>, T, Charge)>())));
}

struct Database {
    agenda: ZSet,
    /// Members, scored by deadline. An entry counts only while the member still has that very deadline.
    own: ByName<ZSet>,
    own_agenda: ZSet,
    hidden: ByName<HiddenAt>,
    tallies: ByName<Tally>,
}

impl Database {
    fn new() -> Self {
        let (agenda, own_agenda) = (settings::set_for_notes(), settings::set_for_notes());
        Self { agenda, own: ByName::new(), own_agenda, hidden: ByName::new(), tallies: ByName::new() }
    }

    fn agenda(&mut self, whose: Whose) -> &mut ZSet {
        if whose == Whose::All { &mut self.agenda } else { &mut self.own_agenda }
    }

    /// Drops the earliest own deadlines that do not count, and puts the next on the agenda.
    fn tidy_own(&mut self, name: &[u8], set: &AnySet) {
        let Some((own, _)) = self.own.get_mut(name) else { return };
        let counts = |member: &[u8], deadline: f64| (set.deadline(member) == Some(deadline as u64), deadline);
        while let Some((counts, deadline)) = own.select(0, Direction::Ascending, counts) {
            if counts {
                let _ = self.own_agenda.add(name, deadline);
                return;
            }
            own.trim(own.len() - 1, Direction::Descending);
        }
        self.own.remove(name);
        self.own_agenda.remove(name);
    }
}

type Databases = BTreeMap<c_int, Database>;

// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static DATABASES: Locked<Databases> = unsafe { Locked::new(BTreeMap::new()) };
/// The notes of the old data, while a replica loads new data beside it.
// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static SET_ASIDE: Locked<Databases> = unsafe { Locked::new(BTreeMap::new()) };
/// The own deadlines of values that may be on their way to another name, by the value's address.
// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static IN_TRANSIT: Locked<BTreeMap<usize, ZSet>> = unsafe { Locked::new(BTreeMap::new()) };

fn with_database<T>(db: c_int, change: impl FnOnce(&mut Database) -> T) -> T {
    change(DATABASES.borrow_mut().entry(db).or_insert_with(Database::new))
}

pub fn is_empty() -> bool {
    DATABASES.borrow().is_empty() && SET_ASIDE.borrow().is_empty()
}

/// Has the key looked at when `when` has passed.
pub fn schedule(place: Place, whose: Whose, when: u64) {
    let _ = with_database(place.db, |notes| notes.agenda(whose).add(place.name, when as f64));
}

/// Call after any change to a set that has deadlines, or had some.
pub fn update(place: Place, set: &AnySet) {
    let Some(next) = set.next_deadline() else {
        forget(place);
        return;
    };
    with_database(place.db, |notes| {
        let _ = notes.agenda.add(place.name, next as f64);
        notes.hidden.remove(place.name);
        notes.tallies.remove(place.name);
        notes.tidy_own(place.name, set);
    });
}

/// Gives the key's own deadlines, if it had any.
pub fn forget(place: Place) -> Option<ZSet> {
    let mut databases = DATABASES.borrow_mut();
    let notes = databases.get_mut(&place.db)?;
    notes.agenda.remove(place.name);
    notes.own_agenda.remove(place.name);
    notes.hidden.remove(place.name);
    notes.tallies.remove(place.name);
    let own = notes.own.remove(place.name);
    if notes.agenda.is_empty() {
        databases.remove(&place.db);
    }
    own.map(|(own, _)| own)
}

/// The key that has been due for longest, if one is due at `until`.
pub fn first_due(whose: Whose, until: u64) -> Option<(c_int, Owned)> {
    let mut databases = DATABASES.borrow_mut();
    let firsts = databases.iter_mut().filter_map(|(&db, notes)| {
        Some((notes.agenda(whose).select(0, Direction::Ascending, |_, when| when as u64)?, db))
    });
    let (_, db) = firsts.min().filter(|&(when, _)| when <= until)?;
    databases.get_mut(&db)?.agenda(whose).select(0, Direction::Ascending, |name, _| (db, Owned::new(name)))
}

/// How far a walk through all the agendas has got. It stays good whatever happens to them.
#[derive(Clone, Copy)]
pub struct Position {
    db: c_int,
    cursor: u64,
}

impl Position {
    pub const START: Self = Self { db: 0, cursor: 0 };

    /// In the same database, or with the cursor 0 at the start of the next.
    fn after(db: c_int, cursor: u64) -> Self {
        Self { db: if cursor == 0 { db + 1 } else { db }, cursor }
    }

    fn cursor_in(self, db: c_int) -> u64 {
        if db == self.db { self.cursor } else { 0 }
    }
}

/// How many keys have deadlines.
pub fn count() -> usize {
    DATABASES.borrow().values().map(|notes| notes.agenda.len()).sum()
}

/// About `count` names from one database. After the last, it starts again. `None` if there are none, or no memory.
pub fn next_names(position: &mut Position, count: usize) -> Option<(c_int, List)> {
    let databases = DATABASES.borrow();
    let (&db, notes) = databases.range(position.db..).next().or(databases.first_key_value())?;
    let mut names = List::with_allocator(SERVER.0);
    let cursor = notes.agenda.scan(position.cursor_in(db), None, count, &mut names).ok()?;
    *position = Position::after(db, cursor);
    Some((db, names))
}

/// Offers the blocks of the agendas to a defragmenter, until that asks for a pause. The next call goes on from there.
pub fn relocate(mover: &mut impl Mover) {
    // SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
    static NEXT: Locked<Position> = unsafe { Locked::new(Position::START) };
    let from = NEXT.replace(Position::START);
    for (&db, notes) in DATABASES.borrow_mut().range_mut(from.db..) {
        if let Some(cursor) = notes.agenda.relocate(from.cursor_in(db) as usize, mover) {
            NEXT.replace(Position::after(db, cursor as u64));
            return;
        }
    }
}

pub fn add_own(place: Place, member: &[u8], deadline: u64) {
    with_database(place.db, |notes| {
        if !notes.own.contains_key(place.name) {
            insert(&mut notes.own, place.name, settings::set_for_notes());
        }
        if let Some((own, _)) = notes.own.get_mut(place.name) {
            let _ = own.add(member, deadline as f64);
        }
    });
}

/// `read` must not use the notes.
pub fn with_own<T>(place: Place, read: impl FnOnce(&ZSet) -> T) -> Option<T> {
    Some(read(&DATABASES.borrow().get(&place.db)?.own.get(place.name)?.0))
}

/// Keeps own deadlines until [`arrive`] gets their value, or until the next [`tidy`].
pub fn depart(value: *const AnySet, own: ZSet) {
    IN_TRANSIT.borrow_mut().insert(value.addr(), own);
}

/// A value has come under a name.
pub fn arrive(place: Place, value: &AnySet) {
    if let Some(own) = IN_TRANSIT.borrow_mut().remove(&std::ptr::from_ref(value).addr()) {
        with_database(place.db, |notes| insert(&mut notes.own, place.name, own));
    }
}

/// Drops what has become useless. To a primary, own deadlines are like any others.
pub fn tidy(is_primary: bool) {
    IN_TRANSIT.take();
    if is_primary {
        for notes in DATABASES.borrow_mut().values_mut() {
            notes.own.clear();
            notes.own_agenda.clear();
        }
    }
}

pub fn hidden(place: Place) -> Option<HiddenAt> {
    Some(DATABASES.borrow().get(&place.db)?.hidden.get(place.name)?.0.clone())
}

pub fn keep_hidden(place: Place, hidden: HiddenAt) {
    with_database(place.db, |notes| insert(&mut notes.hidden, place.name, hidden));
}

pub fn tally(place: Place) -> Option<Tally> {
    Some(DATABASES.borrow().get(&place.db)?.tallies.get(place.name)?.0.clone())
}

pub fn keep_tally(place: Place, tally: Tally) {
    with_database(place.db, |notes| insert(&mut notes.tallies, place.name, tally));
}

/// One database has been emptied, or all have.
pub fn flush(db: Option<c_int>) {
    DATABASES.borrow_mut().retain(|&other, _| db.is_some_and(|db| db != other));
    IN_TRANSIT.take();
}

pub fn swap(first: c_int, second: c_int) {
    let mut databases = DATABASES.borrow_mut();
    let swapped = [(second, databases.remove(&first)), (first, databases.remove(&second))];
    databases.extend(swapped.into_iter().filter_map(|(db, notes)| Some((db, notes?))));
}

/// A replica starts to load new data beside the old.
pub fn start_reload() {
    SET_ASIDE.replace(DATABASES.take());
}

/// It has dropped the old data, or else the new.
pub fn end_reload(succeeded: bool) {
    let old = SET_ASIDE.take();
    if !succeeded {
        DATABASES.replace(old);
    }
}
