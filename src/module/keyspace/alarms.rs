//! Waking clients that wait on a key which exists, as they do for a job that is not due yet.
//!
//! The server wakes a waiter only when its key is made. So a waiter that finds nothing due sets an alarm, and while
//! any alarm is set, every change to a set wakes that key's waiters to look again.

use super::expiry;
use super::key::{Key, Mode};
use crate::module::host::{Ctx, Locked, Owned, Str, api, guarded};
use std::collections::BTreeMap;
use std::ffi::{c_int, c_void};

/// Alarms are never cancelled, so they are short. That also follows a clock that is set.
const LONGEST_MS: u64 = 1000;
const PAUSED_MS: u64 = 20;

/// A database and a key's name.
type Place = (c_int, Vec<u8>);

/// When each key's next alarm rings.
static ALARMS: Locked<BTreeMap<Place, u64>> = Locked::new(BTreeMap::new());

pub fn set(ctx: &Ctx, key: &Str, when: u64) {
    let now = (api().Milliseconds)() as u64;
    let (place, when) =
        (((api().GetSelectedDb)(ctx), key.bytes().to_vec()), when.clamp(now, now + LONGEST_MS));
    let mut alarms = ALARMS.borrow_mut();
    if alarms.get(&place).is_none_or(|&set_for| when < set_for) {
        alarms.insert(place.clone(), when);
        // SAFETY: the callback takes back this box.
        unsafe {
            (api().CreateTimer)(ctx, (when - now) as i64, ring, Box::into_raw(Box::new((place, when))).cast())
        };
    }
}

/// The server selects the database in which the timer was made.
unsafe extern "C" fn ring(ctx: &Ctx, data: *mut c_void) {
    // SAFETY: the data is from `set`, and a timer fires once.
    let (place, when) = *unsafe { Box::from_raw(data.cast::<(Place, u64)>()) };
    guarded(|| {
        if ALARMS.borrow().get(&place) != Some(&when) {
            return;
        }
        ALARMS.borrow_mut().remove(&place);
        let name = Owned::new(&place.1);
        if ctx.is_paused() {
            return set(ctx, &name, expiry::now() + PAUSED_MS);
        }
        if ctx.decides_expiry() {
            expiry::purge(Key::open(ctx, &name, Mode::Quiet), expiry::now(), usize::MAX);
        }
        (api().SignalKeyAsReady)(ctx, &name);
    });
}

#[inline]
pub fn note_change(ctx: &Ctx, key: &Str) {
    if !ALARMS.borrow().is_empty() {
        (api().SignalKeyAsReady)(ctx, key);
    }
}
