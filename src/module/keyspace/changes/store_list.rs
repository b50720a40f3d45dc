//! Storing a native list, as `SORT … STORE` does.
//!
//! Replicas and the AOF get the effect, as `UNLINK` and `RPUSH`. So they need neither the source nor the keys that
//! it was sorted by to look the same as here, which they would not where something has expired.

use super::key_mut::{KeyMut, NO_EXPIRE, Notice, announce_overwriting, announces_new_keys};
use super::replacement::Deletion;
use super::replication::Replication;
use crate::module::host::{Owned, Str, api};
use crate::module::keyspace::keys::key::{Key, Kind, Mode};
use crate::module::keyspace::keys::owner::Keys;
use crate::module::protocol::refusal::{Outcome, refusal};
use std::ffi::{CStr, c_int};

const LIST: c_int = 2;
const HEAD: c_int = 0;
const TAIL: c_int = 1;
const LIST_EVENT: c_int = 1 << 4;

/// The list takes the place of any value and TTL that the key has. An empty one deletes the key.
pub fn store<'e>(
    keys: &Keys,
    name: &Str,
    elements: impl ExactSizeIterator<Item = &'e [u8]>,
    event: &CStr,
) -> Outcome {
    // The server would replicate nothing in place of a command that has been renamed.
    if !keys.ctx.knows_command(c"RPUSH") {
        return Err(refusal(c"ERR this needs the server's RPUSH, which is renamed"));
    }
    let deletion = Deletion::find(keys.ctx)?;
    let replicate_deletion = |replication: &Replication| replication.send_deletion(deletion);

    if elements.len() == 0 {
        let mut key = KeyMut::open_quietly(keys, name);
        key.delete();
        key.close_with(Notice::Events(&[]), replicate_deletion);
        return Ok(());
    }

    let mut key = Key::open(keys, name, Mode::Write);
    let usage = (key.kind() != Kind::Missing).then(|| key.raw().usage());
    // Only the server can free the old value in the background, as its settings ask. But it then takes the key for a
    // new one. Where a client could be told so, an old list stays and loses its elements.
    let was_list = (api().KeyType)(key.raw()) == LIST;
    let mut old_len = 0;
    if was_list && announces_new_keys() {
        old_len = (api().ValueLength)(key.raw());
        (api().SetAbsExpire)(key.raw(), NO_EXPIRE);
    } else {
        let mut old = key.into_mut();
        old.delete();
        old.close_with(Notice::Silent, super::replication::local_only);
        key = Key::open(keys, name, Mode::Quiet);
    }
    // Even for a key that is missing here, as a writable replica may have one.
    replicate_deletion(&Replication::new(&key));
    push_and_replicate(&key, elements);
    for _ in 0..old_len {
        // SAFETY: the server made the string for us.
        drop((api().ListPop)(key.raw(), HEAD).map(|element| unsafe { Owned::adopt(element) }));
    }
    if let Some(usage) = usage {
        key.raw().set_usage(usage);
    }
    key.give_back_as_modified();
    if usage.is_some() {
        announce_overwriting(keys.ctx, name, !was_list);
    }
    (api().NotifyKeyspaceEvent)(keys.ctx, LIST_EVENT, event.into(), name);
    Ok(())
}

fn push_and_replicate<'e>(key: &Key, elements: impl ExactSizeIterator<Item = &'e [u8]>) {
    const MOST_IN_A_COMMAND: usize = 256;
    // A long element ends its command, so that no command outgrows a replica's query buffer.
    const LONG: usize = 1 << 20;
    let (len, mut batch) = (elements.len(), Vec::new());
    for (index, element) in elements.enumerate() {
        let string = Owned::new(element);
        (api().ListPush)(key.raw(), TAIL, &string);
        batch.push(string);
        if batch.len() == MOST_IN_A_COMMAND || element.len() > LONG || index + 1 == len {
            Replication::new(key).send(c"RPUSH", Owned::borrow_all(&batch));
            batch.clear();
        }
    }
}
