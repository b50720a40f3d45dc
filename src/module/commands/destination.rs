//! The key that a command writes: which kind of set it gets, and how a STORE command ends.

use super::call::Call;
use crate::ScoreType;
use crate::module::keyspace::change::Notice;
use crate::module::keyspace::key::{Key, Kind, Mode};
use crate::module::keyspace::replication::{Replication, verbatim};
use crate::module::keyspace::{earlier_clients, handover, settings};
use crate::module::protocol::refusal::Outcome;
use crate::set::AnySet;
use std::ffi::{CStr, CString};

impl Call<'_> {
    /// Ends a STORE command: `set` replaces the first argument's value and its TTL, and its size is the reply.
    pub fn store(&self, set: AnySet, event: &CStr) -> Outcome {
        let (mut key, len) = (Key::open(&self.keys, self.args[1], Mode::Write).into_mut(), set.len());
        let goes_native = len > 0 && set.score_type() == ScoreType::FLOAT && self.writes_native(&key);
        if goes_native {
            key.install_native(set.cast()?);
        } else {
            key.replace(set)?;
        }
        // An empty result is announced only as the key's deletion.
        let events = if len > 0 { &[event][..] } else { &[] };
        key.close_with(Notice::Events(events), |replication| {
            self.replicate_as_given(replication);
            if goes_native {
                replication.send(c"ZS.RELEASE", &[]);
            }
        });
        self.ctx.size(len);
        Ok(())
    }

    /// Sends the command as the handler has it. Its first argument is the key that has changed.
    fn replicate_as_given(&self, replication: &Replication) {
        if self.is_repacked {
            let name = CString::new(format!("zs.{}", self.bare_name)).expect("a name has no zero byte");
            replication.send(&name, &self.args[2..]);
        } else {
            verbatim(replication);
        }
    }

    /// Whether a plain set that this call writes to `key` is a native one. If that is only for the moment, this has it
    /// adopted later.
    pub fn writes_native(&self, key: &Key) -> bool {
        match key.kind() {
            _ if !self.plain => false,
            Kind::Ours => false,
            Kind::NativeSorted => true,
            _ if !(settings::takes_new_keys() && settings::is_taken_over(key.name)) => true,
            _ if earlier_clients::may_exist() => {
                handover::adopt_later(key);
                true
            }
            _ => false,
        }
    }
}
