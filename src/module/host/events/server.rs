//! Events that concern whole databases or the server itself.

use crate::module::host::layouts::Event;
use crate::module::host::{Ctx, api, guarded, quirks};
use std::ffi::{c_int, c_void};

#[derive(Clone, Copy)]
pub enum ServerEvent {
    /// One database has been emptied, or with `None` all of them.
    Flushed(Option<c_int>),
    DatabasesSwapped(c_int, c_int),
    LoadingStarted {
        is_aof: bool,
    },
    /// Whether it has succeeded or not.
    LoadingEnded,
    /// A replica starts to load new data beside the old, which it goes on serving.
    BackgroundLoadStarted,
    /// It has dropped the old data, or else the new.
    BackgroundLoadEnded {
        succeeded: bool,
    },
    SettingsChanged,
    /// An atomic slot migration of Valkey's starts to bring keys to this node.
    SlotImportStarted,
    /// Whether it has succeeded or not.
    SlotImportEnded,
}

pub trait ServerListener {
    fn on_event(ctx: &Ctx, event: ServerEvent);
}

const FLUSH: u64 = 2;
const LOADING: u64 = 3;
const SWAPDB: u64 = 11;
const BACKGROUND_LOAD: u64 = 14;
const CONFIG: u64 = 16;
/// Redis has another event under this number.
const VALKEY_SLOT_MIGRATION: u64 = 19;

impl Ctx {
    pub fn subscribe_to_server<L: ServerListener>(&self) {
        let subscribe =
            |id| (api().SubscribeToServerEvent)(self, Event { id, data_version: 1 }, on_event::<L>);
        for id in [FLUSH, SWAPDB, LOADING, BACKGROUND_LOAD, CONFIG] {
            subscribe(id);
        }
        if quirks::has_cluster_migrateslots() {
            subscribe(VALKEY_SLOT_MIGRATION);
        }
    }
}

/// # Safety
/// `data` is what the server passes with this event.
unsafe extern "C" fn on_event<L: ServerListener>(ctx: &Ctx, event: Event, stage: u64, data: *const c_void) {
    // SAFETY: the caller's promise.
    if let Some(event) = unsafe { decode(event.id, stage, data) } {
        guarded(|| L::on_event(ctx, event));
    }
}

/// `None` for a stage that does not concern us.
///
/// # Safety
/// `data` is what the server passes with this event.
unsafe fn decode(id: u64, stage: u64, data: *const c_void) -> Option<ServerEvent> {
    const FLUSH_ENDED: u64 = 1;
    const ALL_DATABASES: c_int = -1;
    const AOF_STARTED: u64 = 1;
    const LOADING_SUCCEEDED: u64 = 3;
    const LOADING_FAILED: u64 = 4;
    const BACKGROUND_STARTED: u64 = 0;
    const BACKGROUND_SUCCEEDED: u64 = 2;
    const IMPORT_STARTED: u64 = 0;
    const IMPORT_ABORTED: u64 = 2;
    const IMPORT_SUCCEEDED: u64 = 4;

    // SAFETY: this is used only for a flush or a swap, whose data is a 64-bit version and then two numbers.
    let two_numbers = || unsafe { data.byte_add(8).cast::<[c_int; 2]>().read() };
    Some(match (id, stage) {
        (FLUSH, FLUSH_ENDED) => {
            let [_is_sync, db] = two_numbers();
            ServerEvent::Flushed((db != ALL_DATABASES).then_some(db))
        }
        (SWAPDB, _) => {
            let [first, second] = two_numbers();
            ServerEvent::DatabasesSwapped(first, second)
        }
        (LOADING, LOADING_SUCCEEDED | LOADING_FAILED) => ServerEvent::LoadingEnded,
        (LOADING, _) => ServerEvent::LoadingStarted { is_aof: stage == AOF_STARTED },
        (BACKGROUND_LOAD, BACKGROUND_STARTED) => ServerEvent::BackgroundLoadStarted,
        (BACKGROUND_LOAD, _) => ServerEvent::BackgroundLoadEnded { succeeded: stage == BACKGROUND_SUCCEEDED },
        (CONFIG, _) => ServerEvent::SettingsChanged,
        (VALKEY_SLOT_MIGRATION, IMPORT_STARTED) => ServerEvent::SlotImportStarted,
        (VALKEY_SLOT_MIGRATION, IMPORT_ABORTED | IMPORT_SUCCEEDED) => ServerEvent::SlotImportEnded,
        _ => return None,
    })
}
