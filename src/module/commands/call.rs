//! A running command, and how it opens its keys.

use crate::ZSet;
use crate::module::host::memory::SERVER;
use crate::module::host::{Ctx, Str};
use crate::module::keyspace::key::{Key, Kind, Mode};
use crate::module::keyspace::{alarms, expiry, settings};
use crate::module::protocol::refusal::{NO_NATIVE_COMMAND, Outcome, Refusal, WRONG_TYPE};
use std::cell::OnceCell;
use std::ffi::{CStr, CString};

pub struct Call<'a> {
    pub ctx: &'a Ctx,
    /// The name first. The server has checked their number against the arity.
    pub args: &'a [&'a Str],
    /// Without the `zs.`.
    pub bare_name: &'static str,
    /// Whether the client sent the native name, and takeover changed it.
    pub plain: bool,
    /// When a blocked command is tried again, the key that got a value.
    pub woken_by: Option<&'a Str>,
    pub now: OnceCell<u64>,
}

impl<'a> Call<'a> {
    /// Unix milliseconds, the same throughout the command.
    pub fn now(&self) -> u64 {
        *self.now.get_or_init(expiry::now)
    }

    /// The command's name, for errors.
    pub fn name(&self) -> String {
        format!("{}{}", if self.plain { "" } else { "zs." }, self.bare_name)
    }

    /// A key of any type, without the members that have expired.
    #[inline]
    pub fn open(&self, name: &'a Str, mode: Mode) -> Outcome<Key<'a>> {
        let key = Key::open(self.ctx, name, mode);
        if key.set().is_some_and(ZSet::has_deadlines) { self.without_expired(key, mode) } else { Ok(key) }
    }

    /// A key that is missing or ours. A plain call on a set that is, or would be, native is forwarded.
    #[inline]
    pub fn open_ours(&self, name: &'a Str, mode: Mode) -> Outcome<Key<'a>> {
        let key = self.open(name, mode)?;
        match key.kind() {
            Kind::Ours => Ok(key),
            Kind::Missing if mode == Mode::Write && self.writes_native(&key) => Err(Refusal::Forward),
            Kind::Missing => Ok(key),
            Kind::NativeSorted if self.plain => Err(Refusal::Forward),
            _ => Err(WRONG_TYPE),
        }
    }

    /// Whether the key holds a sorted set that this call may work on.
    pub fn can_use(&self, key: &Key) -> bool {
        key.kind() == Kind::Ours || self.plain && key.kind() == Kind::NativeSorted
    }

    /// The first argument, for reading.
    #[inline]
    pub fn read(&self) -> Outcome<Key<'a>> {
        self.open_ours(self.args[1], Mode::Read)
    }

    /// The first argument, for writing.
    #[inline]
    pub fn write(&self) -> Outcome<Key<'a>> {
        self.open_ours(self.args[1], Mode::Write)
    }

    /// Ends a STORE command: `set` replaces the first argument's value and its TTL, and its size is the reply.
    pub fn store(&self, set: ZSet, event: &CStr) -> Outcome {
        let (mut key, len) = (Key::open(self.ctx, self.args[1], Mode::Write), set.len());
        if len > 0 && self.writes_native(&key) {
            key.install_native(&set);
            self.ctx.replicate_verbatim();
            self.ctx.replicate(c"ZS.RELEASE", &[key.name]);
            key.changed(event);
        } else if len > 0 {
            key.replace(set)?;
            self.ctx.replicate_verbatim();
            key.changed(event);
        } else if key.kind() != Kind::Missing {
            self.ctx.replicate_verbatim();
            key.delete();
            key.announce(None, true);
        }
        self.ctx.size(len);
        Ok(())
    }

    /// Gives a key that has deadlines back without its expired members. The time is fixed for the command, so a
    /// second handle on the same key finds nothing to remove.
    #[cold]
    fn without_expired(&self, mut key: Key<'a>, mode: Mode) -> Outcome<Key<'a>> {
        let (name, now) = (key.name, self.now());
        let Some(set) = key.set().filter(|set| set.next_deadline() <= Some(now) && self.ctx.decides_expiry())
        else {
            return Ok(key);
        };
        if self.woken_by.is_some_and(|woken_by| woken_by.bytes() == name.bytes()) {
            // Redis 7.0 cannot replicate for a client that then stays blocked. The alarm purges, and wakes it again.
            alarms::set(self.ctx, name, now);
            return Err(Refusal::Wait { keys: 0..0, timeout_ms: 0 });
        }
        if mode != Mode::Write && self.ctx.is_paused() {
            let mut copy = SERVER.boxed(set.try_clone()?)?;
            copy.purge(now, usize::MAX);
            key.show_instead(copy);
            return Ok(key);
        }
        drop(key);
        expiry::purge(Key::open(self.ctx, name, Mode::Quiet), now, usize::MAX);
        Ok(Key::open(self.ctx, name, Mode::Quiet))
    }

    /// Whether a set that this call writes to `key` is a native one.
    pub fn writes_native(&self, key: &Key) -> bool {
        self.plain
            && match key.kind() {
                Kind::Ours => false,
                Kind::NativeSorted => true,
                _ => !(settings::takes_new_keys() && settings::is_taken_over(key.name)),
            }
    }

    /// Lets the native command answer. It replicates itself.
    pub fn forward(&self) -> Outcome {
        let name = CString::new(self.bare_name).expect("a name has no zero byte");
        self.ctx.call(&name, c"!0Ev", &self.args[1..]).ok_or(NO_NATIVE_COMMAND)?.send(self.ctx);
        Ok(())
    }
}
