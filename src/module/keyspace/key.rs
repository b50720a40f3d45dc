//! An open key.
//!
//! A set is borrowed from its [`Key`]. So that no other handle can change it meanwhile, a command that names
//! several keys writes through a handle only while it has no other open on the same name.

use super::expired::Expired;
use super::notes::Place;
use super::{earlier_clients, settings, value};
use crate::module::host::{Ctx, Flag, Owned, RawKey, Str, api};
use crate::set::{AnySet, Hidden, View};
use crate::{Result, ScoreType, ZSet};
use std::ffi::c_int;
use std::ptr::NonNull;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Read = 1,
    Write = 3,
    /// Reading that does not count as a use of the key.
    Peek = 1 | 1 << 16,
    /// Writing that does not either.
    Quiet = 3 | 1 << 16,
    /// Reading that has no event, statistic or expiry either. Redis 7.0 takes it for `Peek`.
    Inspect = 1 | 0xf << 16,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Missing,
    Ours,
    NativeSorted,
    PlainSet,
    Other,
}

const NO_EXPIRE: i64 = -1;

pub struct Key<'a> {
    pub ctx: &'a Ctx,
    pub name: &'a Str,
    /// Reading a missing key gives no handle.
    raw: Option<&'a RawKey>,
    set: Option<NonNull<AnySet>>,
    had_deadlines: bool,
    hiding: Option<Box<Hiding<'a>>>,
}

/// Members that have expired, and are still in the set.
struct Hiding<'a> {
    expired: Expired<'a>,
    /// Only for a command that needs order.
    ranks: Option<Rc<Hidden>>,
}

impl<'a> Key<'a> {
    #[inline]
    pub fn open(ctx: &'a Ctx, name: &'a Str, mode: Mode) -> Self {
        let raw = (api().OpenKey)(ctx, name, mode as c_int);
        let ours = raw.filter(|raw| (api().ModuleTypeGetType)(raw) == value::data_type());
        let set = ours.and_then(|raw| NonNull::new((api().ModuleTypeGetValue)(raw).cast()));
        let mut key = Self { ctx, name, raw, set, had_deadlines: false, hiding: None };
        key.had_deadlines = key.set().is_some_and(AnySet::has_deadlines);
        key
    }

    /// Opens a key to look at it on nobody's behalf.
    pub fn inspect(ctx: &'a Ctx, name: &'a Str) -> Self {
        // Redis 7.0 counts every read as a hit or a miss. But on a replica, a write deletes a key whose TTL has
        // passed, which is the primary's to decide.
        Self::open(ctx, name, if ctx.has(Flag::Replica) { Mode::Inspect } else { Mode::Quiet })
    }

    /// Whether the set had deadlines when the key was opened.
    #[inline]
    pub fn had_deadlines(&self) -> bool {
        self.had_deadlines
    }

    /// For a key that exists or is open for writing.
    pub fn place(&self) -> Place<'a> {
        // For an event inside a transaction, Valkey's `GetSelectedDb` names the client's database instead.
        Place { db: (api().GetDbIdFromModuleKey)(self.raw()), name: self.name.bytes() }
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

    /// That of our set. The server's own sets are plain, and a missing key has none.
    #[inline]
    pub fn score_type(&self) -> Option<ScoreType> {
        match self.set() {
            Some(set) => Some(set.score_type()),
            None => (self.kind() != Kind::Missing).then_some(ScoreType::FLOAT),
        }
    }

    /// Makes the key look missing.
    pub(super) fn hide_all(&mut self) {
        self.close();
        self.set = None;
    }

    /// Keeps members from [`len`](Self::len) and [`shows`](Self::shows).
    pub(super) fn hide(&mut self, expired: Expired<'a>) {
        self.hiding = Some(Box::new(Hiding { expired, ranks: None }));
    }

    /// Keeps them from [`view`](Self::view) too.
    pub(super) fn hide_in_order(&mut self, expired: Expired<'a>) -> Result<()> {
        let ranks = self.set().map(|set| expired.ranks(set)).transpose()?;
        self.hiding = Some(Box::new(Hiding { expired, ranks }));
        Ok(())
    }

    /// How many members of our set have not expired.
    #[inline]
    pub fn len(&self) -> usize {
        self.set().map_or(0, |set| {
            set.len() - self.hiding.as_ref().map_or(0, |hiding| hiding.expired.count(set, usize::MAX))
        })
    }

    /// False for a member that has expired and is still there.
    #[inline]
    pub fn shows(&self, member: &[u8]) -> bool {
        self.hiding.as_ref().zip(self.set()).is_none_or(|(hiding, set)| !hiding.expired.includes(set, member))
    }

    /// The set, unless `member` has expired.
    #[inline]
    pub fn set_for(&self, member: &[u8]) -> Option<&AnySet> {
        self.set().filter(|_| self.shows(member))
    }

    /// The set in order, for a command that has said that it needs that.
    #[inline]
    pub fn view(&self) -> Option<View<'_>> {
        let set = self.set()?;
        Some(match &self.hiding {
            None => set.view(),
            Some(hiding) => set.view_without(hiding.ranks.as_ref().expect("the command asked for order")),
        })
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

    /// With any members that are hidden.
    #[inline]
    pub fn set(&self) -> Option<&AnySet> {
        // SAFETY: the value is ours, and stays put while the key is open.
        self.set.map(|set| unsafe { set.as_ref() })
    }

    #[inline]
    pub fn set_mut(&mut self) -> Option<&mut AnySet> {
        // SAFETY: as in `set`, and by the rule above this is the only handle in use.
        self.set.map(|mut set| unsafe { set.as_mut() })
    }

    /// Changes the set. A missing key is an empty set of this type, which is stored if it gains a member.
    #[inline]
    pub fn update<T>(&mut self, score_type: ScoreType, change: impl FnOnce(&mut AnySet) -> T) -> Result<T> {
        if let Some(set) = self.set_mut() {
            return Ok(change(set));
        }
        let mut set = AnySet::with_type(score_type, &settings::options())?;
        let result = change(&mut set);
        if !set.is_empty() {
            self.install(set)?;
        }
        Ok(result)
    }

    /// Drops any value and TTL that the key has. The server wakes the clients that wait for it.
    pub fn install(&mut self, set: AnySet) -> Result<()> {
        self.install_value(value::into_value(set)?);
        if earlier_clients::may_exist() && settings::is_taken_over(self.name) {
            earlier_clients::note_set_of_ours(self.ctx);
        }
        Ok(())
    }

    /// Like `install`, in place of a native set, for which nobody can be waiting. A large one is freed in the background.
    pub fn install_over_native(&mut self, set: AnySet) -> Result<()> {
        let value = value::into_value(set)?;
        self.unlink();
        self.install_value(value);
        Ok(())
    }

    fn install_value(&mut self, value: *mut AnySet) {
        // SAFETY: the value is one of our type, and `&mut self` ends any borrow of the old one.
        unsafe { (api().ModuleTypeSetValue)(self.raw(), value::data_type(), value.cast()) };
        self.set = NonNull::new(value);
    }

    /// Like `install`, with a native copy of a set that is not empty.
    pub fn install_native(&mut self, set: &ZSet) {
        self.delete();
        set.for_each(|member, score| self.add_native(member, score));
    }

    /// For a key that is missing or a native sorted set.
    pub fn add_native(&mut self, member: &[u8], score: f64) {
        (api().ZsetAdd)(self.raw(), score, &Owned::new(member), None);
    }

    pub fn keeping_ttl<T>(&mut self, replace: impl FnOnce(&mut Self) -> T) -> T {
        let expires_at = (api().GetAbsExpire)(self.raw());
        let result = replace(self);
        (api().SetAbsExpire)(self.raw(), expires_at);
        result
    }

    /// Like `install`, but a key that is ours already is not announced as new.
    pub fn replace(&mut self, set: AnySet) -> Result<()> {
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

    /// Like `delete`, but a large value is freed in the background.
    pub fn unlink(&mut self) {
        self.set = None;
        // SAFETY: `&mut self` ends any borrow of the value.
        unsafe { (api().UnlinkKey)(self.raw()) };
    }
}

impl Drop for Key<'_> {
    #[inline]
    fn drop(&mut self) {
        self.close();
    }
}
