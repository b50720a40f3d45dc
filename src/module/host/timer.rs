//! The server's clocks, and a timer that can be set again and again.

use super::{Ctx, Locked, api, guarded};
use std::ffi::c_void;
use std::ptr::{self, null_mut};

/// The system's clock in Unix milliseconds. It moves on during a command.
pub fn wall_clock() -> u64 {
    (api().Milliseconds)() as u64
}

/// The time that the server has cached for the running command, in Unix milliseconds. Redis 7.0 does not tell.
#[inline]
pub fn cached_clock() -> Option<u64> {
    api().CachedMicroseconds.map(|microseconds| microseconds() as u64 / 1000)
}

type Task = fn(&Ctx);

struct Pending {
    id: u64,
    when: u64,
}

struct State {
    task: Task,
    pending: Option<Pending>,
}

pub struct Timer(Locked<State>);

impl Timer {
    pub const fn new(task: Task) -> Self {
        // SAFETY: every method takes a context, which only a callback that holds the lock has.
        Self(unsafe { Locked::new(State { task, pending: None }) })
    }

    /// For a timer whose task is in a higher layer than those who set it. It does nothing until it is given one.
    pub const fn without_task() -> Self {
        Self::new(|_| {})
    }

    pub fn assign(&self, _: &Ctx, task: Task) {
        self.0.borrow_mut().task = task;
    }

    /// Runs the task from another timer's, without waiting for the next turn of the event loop.
    pub fn run_now(&self, ctx: &Ctx) {
        let task = self.0.borrow().task;
        task(ctx);
    }

    pub fn is_set(&self, _: &Ctx) -> bool {
        self.0.borrow().pending.is_some()
    }

    /// Has the task run no later than `when`. Never call this from the module's entry point: a timer would outlive
    /// a load that then fails.
    pub fn run_by(&'static self, ctx: &Ctx, when: u64) {
        let pending = &mut self.0.borrow_mut().pending;
        if let Some(pending) = &*pending {
            if pending.when <= when {
                return;
            }
            // SAFETY: the timer has not fired, and its data need not be given back.
            unsafe { (api().StopTimer)(ctx, pending.id, null_mut()) };
        }
        let (delay, data) = (when.saturating_sub(wall_clock()), ptr::from_ref(self).cast_mut().cast());
        // SAFETY: the callback expects a static timer as its data.
        let id = unsafe { (api().CreateTimer)(ctx, delay as i64, fire, data) };
        *pending = Some(Pending { id, when });
    }
}

/// # Safety
/// `data` points to a static timer.
unsafe extern "C" fn fire(ctx: &Ctx, data: *mut c_void) {
    // SAFETY: the caller's promise.
    let timer = unsafe { &*data.cast::<Timer>() };
    timer.0.borrow_mut().pending = None;
    guarded(|| timer.run_now(ctx));
}
