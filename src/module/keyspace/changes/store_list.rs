//! Storing a native list, as `SORT … STORE` does.
//!
//! Replicas and the AOF get the effect, as `UNLINK` and `RPUSH`. So they need neither the source nor the keys that
//! it was sorted by to look the same as here, which they would not where something has expired.

use super::key_mut::{KeyMut, Notice};
use super::replacement::Deletion;
use super::replication::Replication;
use crate::module::host::{EventClass, KeyType, Owned, Str, announces_new_keys};
use crate::module::keyspace::keys::key::{Key, Kind, Mode};
use crate::module::keyspace::keys::owner::Keys;
use crate::module::protocol::refusal::{Outcome, refusal};
use std::ffi::CStr;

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
    let usage = (key.kind() != Kind::Missing).then(|| key.handle().usage());
    // Only the server can free the old value in the background, as its settings ask. But it then takes the key for a
    // new one. Where a client could be told so, an old list stays and loses its elements.
    let was_list = key.handle().key_type() == KeyType::List;
    let mut old_len = 0;
    if was_list && announces_new_keys() {
        old_len = key.handle().native_len();
        key.handle_mut().set_expires_at(None);
    } else {
        let mut old = key.into_mut();
        old.delete();
        old.close_with(Notice::Silent, super::replication::local_only);
        key = Key::open(keys, name, Mode::Quiet);
    }
    // Even for a key that is missing here, as a writable replica may have one.
    replicate_deletion(&Replication::new(&key));
    push_and_replicate(&mut key, elements);
    for _ in 0..old_len {
        key.handle_mut().remove_first_of_list();
    }
    if let Some(usage) = usage {
        key.handle().set_usage(usage);
    }
    key.close_as_modified();
    if usage.is_some() {
        keys.ctx.announce_overwriting(name, !was_list);
    }
    keys.ctx.announce(EventClass::List, event, name);
    Ok(())
}

fn push_and_replicate<'e>(key: &mut Key, elements: impl ExactSizeIterator<Item = &'e [u8]>) {
    const MOST_IN_A_COMMAND: usize = 256;
    // A long element ends its command, so that no command outgrows a replica's query buffer.
    const LONG: usize = 1 << 20;
    let (len, mut batch) = (elements.len(), Vec::new());
    for (index, element) in elements.enumerate() {
        let string = Owned::new(element);
        key.handle_mut().push_to_list(&string);
        batch.push(string);
        if batch.len() == MOST_IN_A_COMMAND || element.len() > LONG || index + 1 == len {
            Replication::new(key).send(c"RPUSH", Owned::borrow_all(&batch));
            batch.clear();
        }
    }
}
