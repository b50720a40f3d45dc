//! What follows a change to a key: its notes, its waiters, watchers and subscribers.

use super::arrivals::{self, GENERIC_EVENT};
use super::key::Key;
use super::notes::{self, Whose};
use super::{rules, waiters};
use crate::module::host::api;
use crate::set::AnySet;
use std::ffi::{CStr, c_int};

const SORTED_SET_EVENT: c_int = 1 << 7;

impl Key<'_> {
    /// Follows a change, and deletes the key if that has emptied it.
    #[inline]
    pub fn changed(mut self, event: &CStr) {
        let emptied = self.set().is_some_and(AnySet::is_empty);
        if emptied {
            self.delete();
        }
        self.announce(Some(event), emptied);
    }

    /// Closes the key first, as other modules may act on an event.
    #[inline]
    pub fn announce(self, event: Option<&CStr>, deleted: bool) {
        let (ctx, name) = (self.ctx, self.name);
        // The notes of a key that was deleted have gone with it.
        if let Some(set) = self.set() {
            if self.had_deadlines() || set.has_deadlines() {
                arrivals::expect_deadlines(ctx);
                notes::update(self.place(), set);
            }
            if waiters::wait_for_due_jobs() {
                waiters::note_jobs(ctx, self.place(), set);
            }
        }
        drop(self);
        (api().SignalModifiedKey)(ctx, name);
        if let Some(event) = event {
            (api().NotifyKeyspaceEvent)(ctx, SORTED_SET_EVENT, event.into(), name);
        }
        if deleted {
            (api().NotifyKeyspaceEvent)(ctx, GENERIC_EVENT, c"del".into(), name);
        }
    }

    /// Call with the members that a command has given deadlines, before [`changed`](Self::changed).
    pub fn gave_deadlines<'m>(&self, members: impl Iterator<Item = &'m [u8]>) {
        if let (Some(set), Some(Whose::Own)) = (self.set(), rules::whose_deadlines_are_kept(self.ctx)) {
            for member in members {
                if let Some(deadline) = set.deadline(member) {
                    notes::add_own(self.place(), member, deadline);
                }
            }
        }
    }
}
