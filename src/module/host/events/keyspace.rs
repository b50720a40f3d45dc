//! Keyspace events, which say that something has happened to one key.

use crate::module::host::{Ctx, Str, Text, api, guarded, quirks};
use std::ffi::{CStr, c_int};

/// The groups of events to which clients and modules subscribe.
#[derive(Clone, Copy)]
pub enum EventClass {
    /// Those of commands for any type, such as `del` and `rename_to`.
    Generic = 1 << 2,
    List = 1 << 4,
    SortedSet = 1 << 7,
    /// `loaded`, for each key of an RDB. Only modules get it.
    Loaded = 1 << 12,
    NewKey = 1 << 14,
    Overwritten = 1 << 15,
    TypeChanged = 1 << 16,
}

pub trait KeyspaceListener {
    fn on_event(ctx: &Ctx, event: &[u8], key: &Str);
}

/// Whether a client could be told that a key is new.
///
/// The API gives a key another value by deleting the key and adding it again, which sends that event. That is also the
/// only way to have the old value freed in the background. So a STORE changes the old value in place where this is
/// true, and replaces it elsewhere.
pub fn announces_new_keys() -> bool {
    (api().GetNotifyKeyspaceEvents)() & EventClass::NewKey as c_int != 0
}

impl Ctx {
    /// Other modules may do anything to any key when they hear of it, so have none open.
    #[inline]
    pub fn announce(&self, class: EventClass, event: &CStr, key: &Str) {
        (api().NotifyKeyspaceEvent)(self, class as c_int, event.into(), key);
    }

    /// Sends the events that come before a STORE's own if its key had a value, on the servers that have them.
    #[inline(never)]
    pub fn announce_overwriting(&self, key: &Str, was_of_another_type: bool) {
        if !quirks::sends_overwritten_events() {
            return;
        }
        self.announce(EventClass::Overwritten, c"overwritten", key);
        if was_of_another_type {
            self.announce(EventClass::TypeChanged, c"type_changed", key);
        }
    }

    /// There is no way back, and from then on the server's own commands are a little slower.
    pub fn subscribe_to_keyspace<L: KeyspaceListener>(&self, class: EventClass) {
        extern "C" fn on_event<L: KeyspaceListener>(
            ctx: &Ctx,
            _class: c_int,
            event: Text,
            key: &Str,
        ) -> c_int {
            guarded(|| L::on_event(ctx, event.bytes(), key));
            0
        }
        (api().SubscribeToKeyspaceEvents)(self, class as c_int, on_event::<L>);
    }
}
