//! Who waits for which key, in which order, and when to try each key's waiters again.
//!
//! A [`Waiter`] is a client that is blocked in one of our commands. It is in one [`Queue`] for each of its keys. The
//! server wakes waiters only when their key is made, so for everything else a queue can be put on a timetable here.
//! Asking the server to wake them instead would wake them all, later, and on Redis 7.0 unsafely.
//!
//! | What happens | Who sees to it | When the waiters are tried |
//! |---|---|---|
//! | A command makes a key that they want any member of | The server | In its callback for each client |
//! | That callback may not serve the client | [`Queue::look_at`] | By the timer, at once |
//! | A set has a new first job, for later | [`note_jobs`] | By the timer, when the job is due |
//! | A set has a new first job, which is due | [`note_jobs`] | When the command ends, or else by the timer |
//! | There is something for them, but data may not change, as in a pause | [`Queue::hold`] | By the timer, until it may |
//! | A timer adopts a native set | [`serve_from_timer`] | Before that timer returns |
//! | Databases are swapped or loaded | [`look_at_all`] | Every queue, at once |
//! | A write command names a key whose queue is due or held | [`Queue::goes_first`] | Before that command, so that it overtakes nobody |
//!
//! Trying a waiter means running its command, which this layer cannot do. `dispatch` does it, through [`assign`].

use super::STATE;
use crate::internal::AnySet;
use crate::internal::methods::*;
use crate::module::host::memory::Charge;
use crate::module::host::{BlockedClient, Ctx, Flag, Owned, wall_clock};
use crate::module::keyspace::clock;
use crate::module::keyspace::place::Place;
use crate::module::protocol::answer::Answer;
use crate::module::protocol::refusal::Wanted;
use crate::{Direction, Field};
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::ffi::c_int;
use std::ops::Range;
use std::rc::Rc;

/// The timer never sleeps longer, so that it notices if the system's clock is set.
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
    /// The reply, if it was served outside one of its own callbacks. The next callback sends it.
    pub answer: RefCell<Option<Answer>>,
    /// Only while the server has it blocked.
    handle: Cell<Option<BlockedClient>>,
    db: c_int,
    /// A waiter that came later has a higher number.
    serial: u64,
    _charge: Charge,
}

/// The waiters for one key that want the same of it. A queue exists only while it has a waiter.
pub struct Queue {
    pub db: c_int,
    pub name: Owned,
    pub wanted: Wanted,
    /// Tells apart the queues that have one time on the timetable.
    serial: u64,
    /// By their serial numbers, and so in the order in which they came.
    waiters: RefCell<BTreeMap<u64, Rc<Waiter>>>,
    /// Its time on the timetable, if it is on it.
    time: Cell<Option<u64>>,
    /// Whether there was something for it when data could not change.
    is_held: Cell<bool>,
    _charge: Charge,
}

type QueuesByName = BTreeMap<Box<[u8]>, Rc<Queue>>;
type TryQueue = fn(&Ctx, &Rc<Queue>);

/// No borrow of this is kept while a waiter is tried or unblocked, as both come back here.
pub(super) struct Waiting {
    /// By what they want and their database. No inner map is empty.
    queues: BTreeMap<(Wanted, c_int), QueuesByName>,
    /// By time, and then by serial number.
    timetable: BTreeMap<(u64, u64), Rc<Queue>>,
    /// The queues to try when the running command ends. The server has been given one task for each, in this order.
    after_command: VecDeque<Rc<Queue>>,
    try_after_command: TryQueue,
    /// How many waiters have a handle.
    blocked: usize,
    last_serial: u64,
}

impl Waiting {
    pub(super) const fn new() -> Self {
        Self {
            queues: BTreeMap::new(),
            timetable: BTreeMap::new(),
            after_command: VecDeque::new(),
            try_after_command: |_, _| {},
            blocked: 0,
            last_serial: 0,
        }
    }

    fn next_serial(&mut self) -> u64 {
        self.last_serial += 1;
        self.last_serial
    }

    /// Puts the waiter at the end of the queue for a key, which is made if it is the first.
    fn enqueue(&mut self, waiter: &Rc<Waiter>, name: &[u8]) {
        let (wanted, db, serial) = (waiter.request.wanted, waiter.db, self.next_serial());
        let by_name = self.queues.entry((wanted, db)).or_default();
        let queue =
            by_name.entry(name.into()).or_insert_with(|| Queue::new(Place { db, name }, wanted, serial));
        queue.waiters.borrow_mut().insert(waiter.serial, waiter.clone());
    }

    /// Takes the waiter out of the queue for a key, if it is there. The queue goes with its last waiter.
    fn dequeue(&mut self, waiter: &Waiter, name: &[u8]) {
        let group = (waiter.request.wanted, waiter.db);
        let Some(by_name) = self.queues.get_mut(&group) else { return };
        let Some(queue) = by_name.get(name).cloned() else { return };
        queue.waiters.borrow_mut().remove(&waiter.serial);
        if !queue.is_empty() {
            return;
        }
        by_name.remove(name);
        if by_name.is_empty() {
            self.queues.remove(&group);
        }
        self.set_time(&queue, None);
    }

    /// `None` takes the queue off the timetable.
    fn set_time(&mut self, queue: &Rc<Queue>, time: Option<u64>) {
        if let Some(old) = queue.time.replace(time) {
            self.timetable.remove(&(old, queue.serial));
        }
        if let Some(time) = time {
            self.timetable.insert((time, queue.serial), queue.clone());
        }
    }
}

/// Sets the functions that try queues. `on_timer` tries all that are due, and `after_command` one when a command ends.
pub fn assign(ctx: &Ctx, on_timer: fn(&Ctx), after_command: TryQueue) {
    STATE.timer.assign(ctx, on_timer);
    STATE.waiting.borrow_mut().try_after_command = after_command;
}

#[inline]
pub fn exist() -> bool {
    !STATE.waiting.borrow().queues.is_empty()
}

#[inline]
pub fn wait_for_due_jobs() -> bool {
    // `DueJob` sorts after everything else that can be wanted.
    STATE.waiting.borrow().queues.last_key_value().is_some_and(|(&(wanted, _), _)| wanted == Wanted::DueJob)
}

/// How many of the server's blocked clients are ours, at least.
pub fn count() -> usize {
    STATE.waiting.borrow().blocked
}

pub fn queue(place: Place, wanted: Wanted) -> Option<Rc<Queue>> {
    STATE.waiting.borrow().queues.get(&(wanted, place.db))?.get(place.name).cloned()
}

/// Puts a new waiter at the end of the queue for each of its keys.
pub fn join(request: Request, client_id: u64, db: c_int) -> Rc<Waiter> {
    let mut waiting = STATE.waiting.borrow_mut();
    let argument_bytes: usize = request.args.iter().map(|arg| arg.bytes().len()).sum();
    let waiter = Rc::new(Waiter {
        request,
        client_id,
        answer: RefCell::new(None),
        handle: Cell::new(None),
        db,
        serial: waiting.next_serial(),
        _charge: Charge::new(size_of::<Waiter>() + argument_bytes),
    });
    for name in waiter.keys() {
        waiting.enqueue(&waiter, name);
    }
    waiter
}

/// A waiter joins its queues and is then [`blocked`](Self::blocked). If it is served, it [`leave`](Self::leave)s them
/// at once, though the server may go on holding it for a while. However the wait ends, [`ended`](Self::ended) is called.
impl Waiter {
    fn keys(&self) -> impl Iterator<Item = &[u8]> {
        self.request.args[self.request.keys.clone()].iter().map(|key| key.bytes())
    }

    /// # Safety
    /// The server has blocked the client on keys with this handle, and [`ended`](Self::ended) is called as soon as
    /// the server ends the wait.
    pub unsafe fn blocked(&self, handle: BlockedClient) {
        self.handle.set(Some(handle));
        STATE.waiting.borrow_mut().blocked += 1;
    }

    /// The wait is over, for whatever reason.
    pub fn ended(&self) {
        self.take_handle();
        self.leave();
    }

    fn take_handle(&self) -> Option<BlockedClient> {
        let handle = self.handle.take()?;
        STATE.waiting.borrow_mut().blocked -= 1;
        Some(handle)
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
        let mut waiting = STATE.waiting.borrow_mut();
        for name in self.keys() {
            waiting.dequeue(self, name);
        }
    }
}

impl Queue {
    fn new(place: Place, wanted: Wanted, serial: u64) -> Rc<Self> {
        Rc::new(Self {
            db: place.db,
            name: Owned::new(place.name),
            wanted,
            serial,
            waiters: RefCell::default(),
            time: Cell::new(None),
            is_held: Cell::new(false),
            // The name is kept twice: here, and as the queue's key in the map.
            _charge: Charge::new(size_of::<Self>() + 2 * place.name.len()),
        })
    }

    /// Whether its last waiter has left, while somebody still had a reference to it.
    fn is_empty(&self) -> bool {
        self.waiters.borrow().is_empty()
    }

    /// The waiter that came next after `previous`, or the first.
    pub fn after(&self, previous: Option<&Waiter>) -> Option<Rc<Waiter>> {
        let from = previous.map_or(0, |previous| previous.serial + 1);
        self.waiters.borrow().range(from..).next().map(|(_, waiter)| waiter.clone())
    }

    /// Has the timer try the queue at `when`, in place of any time that it had. 0 means as soon as possible.
    pub fn look_at(self: &Rc<Self>, ctx: &Ctx, when: u64) {
        if self.time.get() != Some(when) && !self.is_empty() {
            STATE.waiting.borrow_mut().set_time(self, Some(when));
            set_timer(ctx);
        }
    }

    /// There is something for it, but data may not change now. The timer tries again at `when`.
    pub fn hold(self: &Rc<Self>, ctx: &Ctx, when: u64) {
        self.is_held.set(true);
        self.look_at(ctx, when);
    }

    /// Takes it off the timetable, as it is about to be tried.
    pub fn unschedule(self: &Rc<Self>) {
        self.is_held.set(false);
        STATE.waiting.borrow_mut().set_time(self, None);
    }

    pub fn is_due(&self, now: u64) -> bool {
        self.time.get().is_some_and(|time| time <= now)
    }

    /// Whether its waiters come before a command that has arrived.
    pub fn goes_first(&self, now: u64) -> bool {
        self.is_held.get() || self.is_due(now)
    }
}

/// The queue that is first on the timetable.
pub fn next_to_look_at() -> Option<Rc<Queue>> {
    STATE.waiting.borrow().timetable.values().next().cloned()
}

/// Has the timer run in time for the first queue on the timetable.
pub fn set_timer(ctx: &Ctx) {
    let first_time = STATE.waiting.borrow().timetable.keys().next().map(|&(time, _)| time);
    if let Some(time) = first_time {
        STATE.timer.run_by(ctx, time.min(wall_clock() + LONGEST_SLEEP_MS));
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
    let Some(queue) = queue(place, Wanted::DueJob) else { return };
    let Some(due) = first_due(set) else { return };
    queue.look_at(ctx, due);
    if due <= clock::latest() {
        try_after_command(ctx, queue);
    }
}

/// Tries at once those who wait for a key that a timer has made. If the server called them back and one stayed
/// blocked, Redis 7.0 would lose track of its current client.
pub fn serve_from_timer(ctx: &Ctx, place: Place) {
    if let Some(queue) = queue(place, Wanted::AnyMember) {
        queue.look_at(ctx, 0);
        STATE.timer.run_now(ctx);
    }
}

/// Call when whole databases have changed.
pub fn look_at_all(ctx: &Ctx) {
    let queues: Vec<_> =
        STATE.waiting.borrow().queues.values().flat_map(QueuesByName::values).cloned().collect();
    for queue in queues {
        queue.look_at(ctx, 0);
        // In a cluster, a command may touch only its own slot.
        if queue.wanted == Wanted::DueJob && !ctx.has(Flag::Cluster) {
            try_after_command(ctx, queue);
        }
    }
}

/// Has a queue that is on the timetable tried as soon as the outermost command ends. If the server will not do that,
/// the timer gets to it soon enough.
fn try_after_command(ctx: &Ctx, queue: Rc<Queue>) {
    // A transaction often changes one key many times in a row.
    let was_just_added =
        STATE.waiting.borrow().after_command.back().is_some_and(|last| Rc::ptr_eq(last, &queue));
    if !was_just_added && ctx.run_after_command(try_next_after_command) {
        STATE.waiting.borrow_mut().after_command.push_back(queue);
    }
}

fn try_next_after_command(ctx: &Ctx) {
    let Some(queue) = STATE.waiting.borrow_mut().after_command.pop_front() else { return };
    let try_queue = STATE.waiting.borrow().try_after_command;
    try_queue(ctx, &queue);
}
