//! Replicating a key's new value itself, where replicas could not be trusted to work out the same one.

use super::STATE;
use super::replication::{self, Replication};
use crate::internal::AnySet;
use crate::module::host::{Ctx, Owned};
use crate::module::keyspace::keys::key::Kind;
use crate::module::protocol::refusal::{Outcome, refusal};
use std::ffi::CStr;

/// A command with which a key's deletion can be replicated. The server replicates nothing in place of one that has been
/// renamed, so this must be found before the key is changed.
#[derive(Clone, Copy)]
pub struct Deletion(&'static CStr);

impl Deletion {
    pub fn find(ctx: &Ctx) -> Outcome<Self> {
        let found = STATE
            .deletion_command
            .get_or_init(|| [c"UNLINK", c"DEL"].into_iter().find(|name| ctx.knows_command(name)));
        found.map(Self).ok_or(refusal(c"ERR this needs the server's UNLINK or DEL, which are both renamed"))
    }
}

impl Replication<'_> {
    pub fn send_deletion(&self, deletion: Deletion) {
        self.send(deletion.0, &[]);
    }

    /// For a key that has been deleted, or given a sorted set of either kind and no TTL. `set` has that one's members.
    pub fn send_new_value(&self, deletion: Deletion, set: Option<&AnySet>) {
        self.send_deletion(deletion);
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
