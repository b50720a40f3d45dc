//! Replicating a key's new value itself, where replicas could not be trusted to work out the same one.

use super::key::Kind;
use super::replication::{self, Replication};
use crate::module::host::Owned;
use crate::set::AnySet;

impl Replication<'_> {
    /// For a key that has been deleted, or given a sorted set of either kind and no TTL. `set` has that one's members.
    pub fn send_new_value(&self, set: Option<&AnySet>) {
        self.send(c"DEL", &[]);
        if let Some(set) = set {
            replication::commands_that_make(set, |command, args| self.send(command, Owned::borrow_all(args)));
        }
        if self.key.kind() == Kind::NativeSorted {
            self.send(c"ZS.RELEASE", &[]);
        }
        if self.key.is_followed() {
            self.send(c"ZS.FOLLOW", &[]);
        }
    }
}
