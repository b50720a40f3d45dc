//! Following what happens to whole databases and to the server.

use super::blocking::waiters;
use super::changes::arrivals;
use super::conversion::handover;
use super::data_type::empty_sets;
use super::deadlines::schedule;
use super::rules;
use super::takeover::earlier_clients;
use crate::module::host::memory::SETS;
use crate::module::host::{Ctx, ServerEvent, ServerListener, guarded};
use std::ffi::c_int;
use std::sync::atomic::Ordering::Relaxed;

pub struct Listener;

impl ServerListener for Listener {
    fn on_event(ctx: &Ctx, event: ServerEvent) {
        match event {
            ServerEvent::Flushed(db) => schedule::flush(db),
            ServerEvent::DatabasesSwapped(first, second) => after_swap(ctx, first, second),
            ServerEvent::LoadingStarted { is_aof } => {
                arrivals::note_start_of_loading(is_aof);
                waiters::look_at_all(ctx);
            }
            ServerEvent::LoadingEnded => {
                // A bug in one step must not skip the others.
                guarded(|| empty_sets::delete_all(ctx));
                guarded(|| arrivals::catch_up_after_loading(ctx));
                waiters::look_at_all(ctx);
            }
            ServerEvent::BackgroundLoadStarted => schedule::start_reload(),
            ServerEvent::BackgroundLoadEnded { succeeded } => schedule::end_reload(succeeded),
            ServerEvent::SettingsChanged => rules::note_config_change(),
            ServerEvent::SlotImportStarted => rules::note_slot_import(true),
            ServerEvent::SlotImportEnded => rules::note_slot_import(false),
        }
    }
}

fn after_swap(ctx: &Ctx, first: c_int, second: c_int) {
    schedule::swap(first, second);
    handover::swap(first, second);
    if SETS.load(Relaxed) > 0 {
        earlier_clients::note_set_of_ours(ctx);
    }
    waiters::look_at_all(ctx);
}
