//! Who waits for which key, in which order, and when to look at each key again.
//!
//! The server wakes the clients that wait for a key when that key is made. That is not enough for a job that comes
//! due, nor for a client that had to be left waiting through a pause. Having the server wake them then would wake
//! them all, later, and on Redis 7.0 unsafely. So every waiter is also in a queue here, and a queue can be given a
//! time at which its first waiters are tried.

use crate::internal::AnySet;
use crate::internal::methods::*;
use crate::module::host::memory::Charge;
use crate::module::host::{BlockedClient, Ctx, Flag, Locked, Owned, Timer, wall_clock};
use crate::module::keyspace::clock;
use crate::module::keyspace::deadlines::schedule::Place;
use crate::module::protocol::answer::Answer;
use crate::module::protocol::refusal::Wanted;
use crate::{Direction, Field};
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::ffi::c_int;
use std::ops::Range;
use std::rc::Rc;
use std::sync::OnceLock;

/// Tries the queues whose time has come.
static TIMER: Timer = Timer::without_task();
/// The timer never sleeps longer, so that it follows a clock that is set.
const LONGEST_SLEEP_MS: u64 = 1000;

/// A blocked client's command.
pub struct Request {
    /// The command's row in the table.
    pub command: usize,
    pub is_unprefixed: bool,
    pub is_resp3: bool,
    pub args: Vec<Owned>,
    /// Where among the arguments the keys to wait for are.
    pub keys: Range<usize>,
    pub wanted: Wanted,
}

pub struct Waiter {
    pub request: Request,
    pub client_id: u64,
    /// What it has been given outside one of its own callbacks, until the next one sends that.
    pub answer: RefCell<Option<Answer>>,
    /// Only while the server has it blocked.
    handle: Cell<Option<BlockedClient>>,
    db: c_int,
    /// Counts up with each waiter.
    ticket: u64,
    _charge: Charge,
}

/// The waiters for one key that want the same of it.
pub struct Queue {
    pub db: c_int,
    pub name: Owned,
    pub wanted: Wanted,
    /// Tells queues apart on the schedule.
    ticket: u64,
    waiters: RefCell<BTreeMap<u64, Rc<Waiter>>>,
    look_at: Cell<Option<u64>>,
    /// Whether there was something for it when data could not change.
    is_held: Cell<bool>,
    _charge: Charge,
}

type ByName = BTreeMap<Box<[u8]>, Rc<Queue>>;

struct Waiting {
    queues: BTreeMap<(Wanted, c_int), ByName>,
    /// By when to look, and then by ticket.
    schedule: BTreeMap<(u64, u64), Rc<Queue>>,
    tickets: u64,
}

// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static WAITING: Locked<Waiting> =
    unsafe { Locked::new(Waiting { queues: BTreeMap::new(), schedule: BTreeMap::new(), tickets: 0 }) };

// SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
static BLOCKED: Locked<usize> = unsafe { Locked::new(0) };

impl Waiting {
    fn next_ticket(&mut self) -> u64 {
        self.tickets += 1;
        self.tickets
    }

    fn set_time(&mut self, queue: &Rc<Queue>, when: Option<u64>) {
        if let Some(old) = queue.look_at.replace(when) {
            self.schedule.remove(&(old, queue.ticket));
        }
        if let Some(when) = when {
            self.schedule.insert((when, queue.ticket), queue.clone());
        }
    }
}

#[inline]
pub fn exist() -> bool {
    !WAITING.borrow().queues.is_empty()
}

/// How many of the server's blocked clients are ours, at least.
pub fn count() -> usize {
    *BLOCKED.borrow()
}

#[inline]
pub fn wait_for_due_jobs() -> bool {
    WAITING.borrow().queues.last_key_value().is_some_and(|(&(wanted, _), _)| wanted == Wanted::DueJob)
}

pub fn queue(place: Place, wanted: Wanted) -> Option<Rc<Queue>> {
    WAITING.borrow().queues.get(&(wanted, place.db))?.get(place.name).cloned()
}

/// Puts a new waiter at the end of the queue for each of its keys.
pub fn join(request: Request, client_id: u64, db: c_int) -> Rc<Waiter> {
    let mut waiting = WAITING.borrow_mut();
    let size = size_of::<Waiter>() + request.args.iter().map(|arg| arg.bytes().len()).sum::<usize>();
    let (answer, handle, ticket) = (RefCell::default(), Cell::default(), waiting.next_ticket());
    let waiter =
        Rc::new(Waiter { request, client_id, answer, handle, db, ticket, _charge: Charge::new(size) });
    let wanted = waiter.request.wanted;
    for name in waiter.keys() {
        let new_ticket = waiting.next_ticket();
        let by_name = waiting.queues.entry((wanted, db)).or_default();
        let queue = by_name.entry(name.into()).or_insert_with(|| {
            Rc::new(Queue {
                db,
                name: Owned::new(name),
                wanted,
                ticket: new_ticket,
                waiters: RefCell::default(),
                look_at: Cell::default(),
                is_held: Cell::default(),
                _charge: Charge::new(size_of::<Queue>() + 2 * name.len()),
            })
        });
        queue.waiters.borrow_mut().insert(ticket, waiter.clone());
    }
    waiter
}

impl Waiter {
    fn keys(&self) -> impl Iterator<Item = &[u8]> {
        self.request.args[self.request.keys.clone()].iter().map(|key| key.bytes())
    }

    /// # Safety
    /// The server has blocked the client on keys with this handle, and [`ended`](Self::ended) is called as soon as
    /// the server ends the wait.
    pub unsafe fn blocked(&self, handle: BlockedClient) {
        self.handle.set(Some(handle));
        *BLOCKED.borrow_mut() += 1;
    }

    /// The wait is over, for whatever reason.
    pub fn ended(&self) {
        self.take_handle();
        self.leave();
    }

    fn take_handle(&self) -> Option<BlockedClient> {
        self.handle.take().inspect(|_| *BLOCKED.borrow_mut() -= 1)
    }

    /// Has the server call the timeout callback, at once or before it next sleeps, and then let the client go on.
    pub fn unblock(&self) {
        if let Some(handle) = self.take_handle() {
            // SAFETY: the handle is kept only while the client is blocked.
            unsafe { handle.unblock() };
        }
    }

    /// Takes it out of its queues, if it is still in them.
    pub fn leave(&self) {
        let (mut waiting, group) = (WAITING.borrow_mut(), (self.request.wanted, self.db));
        for name in self.keys() {
            let Some(by_name) = waiting.queues.get_mut(&group) else { return };
            let Some(queue) = by_name.get(name).cloned() else { continue };
            queue.waiters.borrow_mut().remove(&self.ticket);
            if queue.waiters.borrow().is_empty() {
                by_name.remove(name);
                if by_name.is_empty() {
                    waiting.queues.remove(&group);
                }
                waiting.set_time(&queue, None);
            }
        }
    }
}

impl Queue {
    /// The waiter that came next after `previous`, or the first.
    pub fn after(&self, previous: Option<&Waiter>) -> Option<Rc<Waiter>> {
        let from = previous.map_or(0, |previous| previous.ticket + 1);
        self.waiters.borrow().range(from..).next().map(|(_, waiter)| waiter.clone())
    }

    /// Replaces the time at which the queue is tried.
    pub fn look_at(self: &Rc<Self>, ctx: &Ctx, when: u64) {
        if self.look_at.get() != Some(when) && !self.waiters.borrow().is_empty() {
            WAITING.borrow_mut().set_time(self, Some(when));
            set_timer(ctx);
        }
    }

    pub fn is_due(&self, now: u64) -> bool {
        self.look_at.get().is_some_and(|when| when <= now)
    }

    /// There is something for it, but data may not change now. The timer tries again at `when`.
    pub fn hold(self: &Rc<Self>, ctx: &Ctx, when: u64) {
        self.is_held.set(true);
        self.look_at(ctx, when);
    }

    /// Whether its waiters come before a command that has arrived.
    pub fn goes_first(&self, now: u64) -> bool {
        self.is_held.get() || self.is_due(now)
    }

    pub fn unschedule(self: &Rc<Self>) {
        self.is_held.set(false);
        WAITING.borrow_mut().set_time(self, None);
    }
}

/// The queue that is next on the schedule.
pub fn next_to_look_at() -> Option<Rc<Queue>> {
    WAITING.borrow().schedule.values().next().cloned()
}

pub fn set_timer(ctx: &Ctx) {
    if let Some(&(when, _)) = WAITING.borrow().schedule.keys().next() {
        TIMER.run_by(ctx, when.min(wall_clock() + LONGEST_SLEEP_MS));
    }
}

/// When the first job of a set is due, in whole milliseconds.
pub fn first_due(set: &AnySet) -> Option<u64> {
    set.select(0, Direction::Ascending, |_, score| match score.field(0) {
        Field::Float(time) => time.ceil() as u64,
        Field::Int(time) => time.try_into().unwrap_or(0),
    })
}

/// Call when a set may have another first job. No waiter is tried before that is due.
pub fn note_jobs(ctx: &Ctx, place: Place, set: &AnySet) {
    if let Some(queue) = queue(place, Wanted::DueJob)
        && let Some(when) = first_due(set)
    {
        queue.look_at(ctx, when);
        if when <= clock::latest() {
            try_after_command(ctx, queue);
        }
    }
}

/// Tries a queue as soon as the outermost command that is running has ended.
static AFTER_COMMAND: OnceLock<fn(&Ctx, &Rc<Queue>)> = OnceLock::new();

/// Says how queues are tried, which only the layer that runs commands knows.
pub fn assign(ctx: &Ctx, on_timer: fn(&Ctx), after_command: fn(&Ctx, &Rc<Queue>)) {
    TIMER.assign(ctx, on_timer);
    AFTER_COMMAND.get_or_init(|| after_command);
}

/// Where the server cannot do this, as Redis 7.0 cannot, the queue's time on the schedule is soon enough.
fn try_after_command(ctx: &Ctx, queue: Rc<Queue>) {
    /// The queues of the jobs that the server has been given, in the order in which it runs those.
    // SAFETY: freeing a value does not use it, and all other callbacks hold the lock.
    static PENDING: Locked<VecDeque<Rc<Queue>>> = unsafe { Locked::new(VecDeque::new()) };
    fn job(ctx: &Ctx) {
        let queue = PENDING.borrow_mut().pop_front();
        if let (Some(queue), Some(task)) = (queue, AFTER_COMMAND.get()) {
            task(ctx, &queue);
        }
    }
    let is_pending = PENDING.borrow().back().is_some_and(|last| Rc::ptr_eq(last, &queue));
    if !is_pending && ctx.run_after_command(job) {
        PENDING.borrow_mut().push_back(queue);
    }
}

/// Tries at once those who wait for a key that a timer has made. If the server called them back and one stayed
/// blocked, Redis 7.0 would lose track of its current client.
pub fn serve_from_timer(ctx: &Ctx, place: Place) {
    if let Some(queue) = queue(place, Wanted::AnyMember) {
        queue.look_at(ctx, 0);
        TIMER.run_now(ctx);
    }
}

/// Call when whole databases have changed.
pub fn look_at_all(ctx: &Ctx) {
    let queues: Vec<_> = WAITING.borrow().queues.values().flat_map(ByName::values).cloned().collect();
    for queue in queues {
        queue.look_at(ctx, 0);
        // In a cluster, a command may touch only its own slot.
        if queue.wanted == Wanted::DueJob && !ctx.has(Flag::Cluster) {
            try_after_command(ctx, queue);
        }
    }
}
