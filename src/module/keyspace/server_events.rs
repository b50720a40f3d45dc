//! Following what happens to whole databases and to the server.

use super::blocking::waiters;
use super::changes::arrivals;
use super::conversion::handover;
use super::data_type::empty_sets;
use super::deadlines::schedule;
use super::rules;
use super::takeover::earlier_clients;
use crate::module::host::memory::SETS;
use crate::module::host::{Ctx, Event, EventHandler, Locked, api, guarded};
use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::Relaxed;

pub fn subscribe(ctx: &Ctx) {
    let handlers: [(Event, EventHandler); 5] = [
        (Event::FLUSH, on_flush),
        (Event::SWAPDB, on_swap),
        (Event::LOADING, on_loading),
        (Event::BACKGROUND_LOAD, on_background_load),
        (Event::CONFIG, on_config),
    ];
    for (event, handler) in handlers {
        (api().SubscribeToServerEvent)(ctx, event, handler);
    }
    // Redis has another event under this number.
    if api().MustObeyClient.is_some() {
        (api().SubscribeToServerEvent)(ctx, Event::VALKEY_SLOT_MIGRATION, on_slot_migration);
    }
}

/// # Safety
/// `data` is that of an event which has a 64-bit version and then two numbers.
unsafe fn two_numbers(data: *const c_void) -> [c_int; 2] {
    // SAFETY: the caller's promise.
    unsafe { data.byte_add(8).cast::<[c_int; 2]>().read() }
}

unsafe extern "C" fn on_flush(_: &Ctx, _: Event, stage: u64, data: *const c_void) {
    const ENDED: u64 = 1;
    const ALL_DATABASES: c_int = -1;
    // SAFETY: this event has such data.
    let [_is_sync, db] = unsafe { two_numbers(data) };
    if stage == ENDED {
        guarded(|| schedule::flush((db != ALL_DATABASES).then_some(db)));
    }
}

unsafe extern "C" fn on_swap(ctx: &Ctx, _: Event, _stage: u64, data: *const c_void) {
    // SAFETY: this event has such data.
    let [first, second] = unsafe { two_numbers(data) };
    guarded(|| {
        schedule::swap(first, second);
        handover::swap(first, second);
        if SETS.load(Relaxed) > 0 {
            earlier_clients::note_set_of_ours(ctx);
        }
        waiters::look_at_all(ctx);
    });
}

extern "C" fn on_loading(ctx: &Ctx, _: Event, stage: u64, _: *const c_void) {
    const AOF_STARTED: u64 = 1;
    const ENDED: u64 = 3;
    const FAILED: u64 = 4;
    static IS_AOF: Locked<bool> = Locked::new(false);
    let was_aof = IS_AOF.replace(stage == AOF_STARTED);
    if matches!(stage, ENDED | FAILED) {
        guarded(|| empty_sets::delete_all(ctx));
        guarded(|| arrivals::catch_up_after_loading(ctx, was_aof));
    }
    guarded(|| waiters::look_at_all(ctx));
}

extern "C" fn on_background_load(_: &Ctx, _: Event, stage: u64, _: *const c_void) {
    const STARTED: u64 = 0;
    const COMPLETED: u64 = 2;
    guarded(|| {
        if stage == STARTED { schedule::start_reload() } else { schedule::end_reload(stage == COMPLETED) }
    });
}

extern "C" fn on_config(_: &Ctx, _: Event, _stage: u64, _: *const c_void) {
    rules::note_config_change();
}

extern "C" fn on_slot_migration(_: &Ctx, _: Event, stage: u64, _: *const c_void) {
    const IMPORT_STARTED: u64 = 0;
    const IMPORT_ABORTED: u64 = 2;
    const IMPORT_COMPLETED: u64 = 4;
    if matches!(stage, IMPORT_STARTED | IMPORT_ABORTED | IMPORT_COMPLETED) {
        rules::note_slot_import(stage == IMPORT_STARTED);
    }
}
