//! Dropping from the [`schedule`] the names of keys that have gone without our being told.
//!
//! The server mostly calls the type's `unlink` when a key goes. But Redis drops the keys of a slot that has moved away
//! without that, and another way may come. So each run of background expiry checks a few of the names. When it
//! meets one without its key, it goes on to check them all.
//!
//! This needs a server that can tell a key that has gone from one whose TTL has passed. Elsewhere a name goes when it
//! comes due.

use crate::module::host::{Ctx, Owned, Str, quirks};
use crate::module::keyspace::deadlines::progress::Progress;
use crate::module::keyspace::deadlines::schedule;
use crate::module::keyspace::keys::key::{Key, Mode};
use crate::module::keyspace::keys::owner::Keys;
use crate::module::keyspace::place::Place;
use std::ffi::c_int;
use std::time::{Duration, Instant};

const NAMES_IN_A_STEP: usize = 16;
/// In each run of background expiry.
const LONGEST_TURN: Duration = Duration::from_millis(2);

/// Says whether the key, which is in the selected database, was gone. It changes no data, so it is safe on a replica
/// and in a pause too.
pub(super) fn drop_if_gone(keys: &Keys, db: c_int, name: &Str) -> bool {
    let is_gone =
        quirks::can_open_expired_keys() && Key::open(keys, name, Mode::EvenIfExpired).set().is_none();
    if is_gone {
        schedule::forget(Place { db, name: name.bytes() });
    }
    is_gone
}

/// Do not call this while the server loads, when the schedule may be that of data that cannot be opened yet.
pub(super) fn drop_some(ctx: &Ctx, progress: &mut Progress) {
    if !quirks::can_open_expired_keys() {
        return;
    }
    let (keys, end) = (Keys::new(ctx), Instant::now() + LONGEST_TURN);
    while let Some((db, names)) = schedule::next_names(&mut progress.next_name, NAMES_IN_A_STEP) {
        ctx.select_db(db);
        progress.names_left = progress.names_left.saturating_sub(names.len());
        for (name, _) in names.iter() {
            if drop_if_gone(&keys, db, &Owned::new(name)) {
                progress.names_left = schedule::count();
            }
        }
        if progress.names_left == 0 || Instant::now() >= end {
            break;
        }
    }
}
