//! Loading a file that holds an empty set, although no key may be one.
//!
//! Refusing the value would fail the whole file. Nor can the key go at once, as the rest of an AOF may rename it, or
//! add members in its score type. So it is loaded, and the sets that are still empty when loading ends are deleted.

use crate::internal::AnySet;
use crate::module::host::{Ctx, Flags, Str};
use crate::module::keyspace::STATE;
use crate::module::keyspace::changes::key_mut::{KeyMut, Notice};
use crate::module::keyspace::changes::replication;
use crate::module::keyspace::keys::all_sets;
use crate::module::keyspace::keys::owner::Keys;

/// Says whether an empty set that has just been decoded may be kept for now. One from `RESTORE` may not.
pub(super) fn may_keep_for_now() -> bool {
    let is_from_a_file = Flags::of_server().is_loading();
    *STATE.has_loaded_empty_sets.borrow_mut() |= is_from_a_file;
    is_from_a_file
}

/// Call when loading has ended. It looks at every key, but only after a file that had such a set.
pub fn delete_all(ctx: &Ctx) {
    if STATE.has_loaded_empty_sets.take() {
        delete_those_still_empty(ctx);
        // A new node of a Redis cluster claims the slots of its keys only after loading, and hides them until then.
        STATE.empty_sets_timer.run_by(ctx, 0);
    }
}

pub(in crate::module::keyspace) fn delete_those_still_empty(ctx: &Ctx) {
    all_sets::for_each(ctx, AnySet::is_empty, delete);
}

fn delete(keys: &Keys, name: &Str) {
    let mut key = KeyMut::open_quietly(keys, name);
    key.delete();
    if keys.ctx.is_paused() {
        key.close_with(Notice::Silent, replication::local_only);
    } else {
        // The AOF must get this. When it is next read, later commands may need the name for another type.
        key.close_with(Notice::Silent, |replication| replication.send_removal_of_ranks(0, -1));
    }
}
