//! A timer that can be set again and again.

use super::{Ctx, Locked, api, guarded};
use std::ffi::c_void;
use std::ptr::{self, null_mut};
use std::sync::OnceLock;

/// The system's clock in Unix milliseconds. It moves on during a command.
pub fn wall_clock() -> u64 {
    (api().Milliseconds)() as u64
}

struct Pending {
    id: u64,
    when: u64,
}

pub struct Timer {
    task: OnceLock<fn(&Ctx)>,
    pending: Locked<Option<Pending>>,
}

impl Timer {
    pub const fn new() -> Self {
        Self { task: OnceLock::new(), pending: Locked::new(None) }
    }

    /// Says what the timer runs. It is told while the module loads, so that those who set it need not know.
    pub fn assign(&self, task: fn(&Ctx)) {
        self.task.get_or_init(|| task);
    }

    /// Runs the task from another timer's, without waiting for the next turn of the event loop.
    pub fn run_now(&self, ctx: &Ctx) {
        self.task.get().inspect(|task| task(ctx));
    }

    pub fn is_set(&self) -> bool {
        self.pending.borrow().is_some()
    }

    /// Has the task run no later than `when`. Never call this from the module's entry point: a timer would outlive
    /// a load that then fails.
    pub fn run_by(&'static self, ctx: &Ctx, when: u64) {
        let mut pending = self.pending.borrow_mut();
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
    timer.pending.take();
    if let Some(task) = timer.task.get() {
        guarded(|| task(ctx));
    }
}
