//! Opening keys, and what must follow a change to one.
//!
//! A set is borrowed from its [`Key`]. So that no other handle can change it meanwhile, a command that names
//! several keys writes through a handle only while it has no other open on the same name.

use super::{alarms, settings, value};
use crate::alloc::Box;
use crate::module::host::{Ctx, Owned, RawKey, Str, api};
use crate::{Result, ZSet};
use std::ffi::{CStr, c_int};
use std::ptr::NonNull;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Read = 1,
    Write = 3,
    /// Reading that does not count as a use of the key.
    Peek = 1 | 1 << 16,
    /// Writing that does not either.
    Quiet = 3 | 1 << 16,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Missing,
    Ours,
    NativeSorted,
    PlainSet,
    Other,
}

pub const GENERIC_EVENT: c_int = 1 << 2;
const SORTED_SET_EVENT: c_int = 1 << 7;
const NO_EXPIRE: i64 = -1;

pub struct Key<'a> {
    pub ctx: &'a Ctx,
    pub name: &'a Str,
    /// Reading a missing key gives no handle.
    raw: Option<&'a RawKey>,
    set: Option<NonNull<ZSet>>,
    /// A copy that a reader sees in place of the value.
    stand_in: Option<Box<ZSet>>,
}

impl<'a> Key<'a> {
    #[inline]
    pub fn open(ctx: &'a Ctx, name: &'a Str, mode: Mode) -> Self {
        let raw = (api().OpenKey)(ctx, name, mode as c_int);
        let ours = raw.filter(|raw| (api().ModuleTypeGetType)(raw) == value::data_type());
        Self {
            ctx,
            name,
            raw,
            set: ours.and_then(|raw| NonNull::new((api().ModuleTypeGetValue)(raw).cast())),
            stand_in: None,
        }
    }

    #[inline]
    pub fn kind(&self) -> Kind {
        if self.set.is_some() {
            return Kind::Ours;
        }
        match self.raw.map_or(0, |raw| (api().KeyType)(raw)) {
            0 => Kind::Missing,
            4 => Kind::PlainSet,
            5 => Kind::NativeSorted,
            _ => Kind::Other,
        }
    }

    /// An empty copy makes the key look missing.
    pub fn show_instead(&mut self, copy: Box<ZSet>) {
        self.close();
        let copy = self.stand_in.insert(copy);
        self.set = (!copy.is_empty()).then(|| NonNull::from(&mut **copy));
    }

    #[inline]
    fn close(&mut self) {
        if let Some(raw) = self.raw.take() {
            // SAFETY: the handle is ours, and is not used again.
            unsafe { (api().CloseKey)(raw) }
        }
    }

    /// For a key that exists or is open for writing.
    pub fn raw(&self) -> &RawKey {
        self.raw.expect("the key has a handle")
    }

    #[inline]
    pub fn set(&self) -> Option<&ZSet> {
        // SAFETY: the value is ours, and stays put while the key is open. Or it is the stand-in, which the key owns.
        self.set.map(|set| unsafe { set.as_ref() })
    }

    #[inline]
    pub fn set_mut(&mut self) -> Option<&mut ZSet> {
        // SAFETY: as in `set`, and by the rule above this is the only handle in use.
        self.set.map(|mut set| unsafe { set.as_mut() })
    }

    /// Changes the set. A missing key is an empty set, which is stored if it gains a member.
    #[inline]
    pub fn update<T>(&mut self, change: impl FnOnce(&mut ZSet) -> T) -> Result<T> {
        if let Some(set) = self.set_mut() {
            return Ok(change(set));
        }
        let mut set = settings::empty_set();
        let result = change(&mut set);
        if !set.is_empty() {
            self.install(set)?;
        }
        Ok(result)
    }

    /// Drops any value and TTL that the key has. The server wakes the clients that wait for it.
    pub fn install(&mut self, set: ZSet) -> Result<()> {
        let value = value::into_value(set)?;
        // SAFETY: the value is one of our type, and `&mut self` ends any borrow of the old one.
        unsafe { (api().ModuleTypeSetValue)(self.raw(), value::data_type(), value.cast()) };
        self.set = NonNull::new(value);
        Ok(())
    }

    /// Like `install`, with a native copy of a set that is not empty.
    pub fn install_native(&mut self, set: &ZSet) {
        self.delete();
        set.for_each(|member, score| _ = (api().ZsetAdd)(self.raw(), score, &Owned::new(member), None));
    }

    pub fn keeping_ttl<T>(&mut self, replace: impl FnOnce(&mut Self) -> T) -> T {
        let expires_at = (api().GetAbsExpire)(self.raw());
        let result = replace(self);
        (api().SetAbsExpire)(self.raw(), expires_at);
        result
    }

    /// Like `install`, but a key that is ours already is not announced as new.
    pub fn replace(&mut self, set: ZSet) -> Result<()> {
        let Some(old) = self.set_mut() else { return self.install(set) };
        *old = set;
        (api().SetAbsExpire)(self.raw(), NO_EXPIRE);
        Ok(())
    }

    pub fn delete(&mut self) {
        self.set = None;
        // SAFETY: `&mut self` ends any borrow of the value.
        unsafe { (api().DeleteKey)(self.raw()) };
    }

    /// Follows a change: deletes an emptied key, and tells watchers and subscribers.
    #[inline]
    pub fn changed(mut self, event: &CStr) {
        let emptied = self.set().is_some_and(ZSet::is_empty);
        if emptied {
            self.delete();
        }
        self.announce(Some(event), emptied);
    }

    /// Closes the key first, as other modules may act on an event.
    #[inline]
    pub fn announce(self, event: Option<&CStr>, deleted: bool) {
        let (ctx, name) = (self.ctx, self.name);
        drop(self);
        (api().SignalModifiedKey)(ctx, name);
        alarms::note_change(ctx, name);
        if let Some(event) = event {
            (api().NotifyKeyspaceEvent)(ctx, SORTED_SET_EVENT, event.into(), name);
        }
        if deleted {
            (api().NotifyKeyspaceEvent)(ctx, GENERIC_EVENT, c"del".into(), name);
        }
    }
}

impl Drop for Key<'_> {
    #[inline]
    fn drop(&mut self) {
        self.close();
    }
}
