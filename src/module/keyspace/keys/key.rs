//! An open key, from which a set can be read. Only a [`KeyMut`](super::change::KeyMut) can change one.

use super::owner::{Keys, Loan};
use super::value;
use crate::internal::methods::*;
use crate::internal::{AnySet, Hidden, View};
use crate::module::host::{Ctx, Flag, RawKey, RawValue, Str, api, options};
use crate::module::keyspace::deadlines::expired::Expired;
use crate::module::keyspace::deadlines::schedule::Place;
use crate::module::keyspace::takeover::followed::FollowedName;
use crate::{Result, ScoreType};
use std::ffi::c_int;
use std::ptr::NonNull;
use std::rc::Rc;

const READ: isize = 1;
const WRITE: isize = 2;
/// Eviction does not count it as a use. This is the only option that Redis 7.0 has, and it ignores the others.
const NO_TOUCH: isize = 1 << 16;
const NO_KEYMISS_EVENT: isize = 1 << 17;
const NO_STATISTICS: isize = 1 << 18;
/// A key whose TTL has passed looks missing, but is not deleted.
const NO_EXPIRY: isize = 1 << 19;
const NO_EFFECTS: isize = NO_TOUCH | NO_KEYMISS_EVENT | NO_STATISTICS | NO_EXPIRY;
/// Only recent releases of Redis have it.
const SHOW_EXPIRED: isize = 1 << 21;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Read = READ,
    Write = READ | WRITE,
    Quiet = READ | WRITE | NO_TOUCH,
    Inspect = READ | NO_EFFECTS,
    EvenIfExpired = READ | NO_EFFECTS | SHOW_EXPIRED,
    /// This and the next together have the effects of one `Read`.
    ReadWithoutEvents = READ | NO_KEYMISS_EVENT | NO_EXPIRY,
    ReadUncounted = READ | NO_TOUCH | NO_STATISTICS,
    /// Either of these two, with [`Key::count_hit_or_miss`], has the effects of one `Read`.
    ReadWithoutStatistics = READ | NO_KEYMISS_EVENT | NO_STATISTICS,
    /// For Redis 7.0, which counts no hit for a write.
    ReadAsIfWriting = READ | WRITE | NO_STATISTICS,
}

impl Mode {
    /// Whether the server has more options than `NO_TOUCH`. This function came with them, in Redis 7.2.
    #[inline]
    pub(in crate::module::keyspace) fn has_options() -> bool {
        api().CachedMicroseconds.is_some()
    }

    /// Redis 7.0 counts every read as a hit or a miss, so there we open a key for writing to have nothing counted. But
    /// on a writable replica, that deletes a key whose TTL has passed, which is the primary's to decide.
    #[inline]
    fn may_pose_as_writer(ctx: &Ctx) -> bool {
        let flags = ctx.flags();
        !flags.has(Flag::Replica) || flags.has(Flag::ReadOnly) && !Self::has_options()
    }

    /// A read that counts as a use of the key, but leaves the hit or the miss to [`Key::count_hit_or_miss`].
    #[inline]
    pub fn read_without_statistics(ctx: &Ctx) -> Self {
        let has_to_pose = !Self::has_options() && Self::may_pose_as_writer(ctx);
        if has_to_pose { Self::ReadAsIfWriting } else { Self::ReadWithoutStatistics }
    }

    #[inline]
    fn leaves_statistics_to_us(self) -> bool {
        match self {
            Self::Quiet | Self::ReadAsIfWriting => true,
            Self::Inspect | Self::ReadWithoutStatistics => Self::has_options(),
            _ => false,
        }
    }

    /// For looking at a key on nobody's behalf.
    pub fn unnoticed(ctx: &Ctx) -> Self {
        if Self::may_pose_as_writer(ctx) { Self::Quiet } else { Self::Inspect }
    }

    /// The same, but cheaper where the server has `Inspect`.
    pub fn unnoticed_reading(ctx: &Ctx) -> Self {
        if Self::has_options() { Self::Inspect } else { Self::unnoticed(ctx) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Missing,
    Ours,
    NativeSorted,
    PlainSet,
    Other,
}

pub struct Key<'a> {
    pub keys: &'a Keys<'a>,
    pub name: &'a Str,
    /// Reading a missing key gives no handle.
    raw: Option<&'a RawKey>,
    /// `None` once it is closed.
    loan: Option<Loan<'a>>,
    /// The value, if that is ours.
    pub(in crate::module::keyspace) value: Option<NonNull<AnySet>>,
    mode: Mode,
    is_writable: bool,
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
    /// Panics if `keys` has another open.
    #[inline]
    pub fn open(keys: &'a Keys<'a>, name: &'a Str, mode: Mode) -> Self {
        Self::with_loan(keys, keys.lend(), name, mode)
    }

    /// Opens a key to look at it on nobody's behalf.
    pub fn inspect(keys: &'a Keys<'a>, name: &'a Str) -> Self {
        let mut key = Self::open(keys, name, Mode::unnoticed(keys.ctx));
        key.is_writable = false;
        key
    }

    /// Opens one key of a group.
    ///
    /// # Safety
    /// No other handle is open on the name. Until the others are closed, this one is only read.
    pub(in crate::module::keyspace) unsafe fn open_beside_others(
        keys: &'a Keys<'a>,
        name: &'a Str,
        mode: Mode,
    ) -> Self {
        Self::with_loan(keys, keys.lend_another(), name, mode)
    }

    #[inline]
    fn with_loan(keys: &'a Keys<'a>, loan: Loan<'a>, name: &'a Str, mode: Mode) -> Self {
        let raw = (api().OpenKey)(keys.ctx, name, mode as c_int);
        let value = raw.and_then(value::of_key).map(RawValue::block);
        let is_writable = matches!(mode, Mode::Write | Mode::Quiet);
        let mut key = Self {
            keys,
            name,
            raw,
            loan: Some(loan),
            value,
            mode,
            is_writable,
            had_deadlines: false,
            hiding: None,
        };
        key.had_deadlines = key.set().is_some_and(AnySet::has_deadlines);
        key
    }

    #[inline]
    pub fn ctx(&self) -> &'a Ctx {
        self.keys.ctx
    }

    /// Adds to the server's hits or misses, and sends `keymiss` for a missing key, unless opening it has.
    #[inline]
    pub fn count_hit_or_miss(&self) {
        if !self.mode.leaves_statistics_to_us() {
            return;
        }
        // SAFETY: this look-up would free the value if its TTL had passed. But the server checks all TTLs in a command
        // against one time, and none of these modes gives a handle on such a value.
        unsafe { (api().KeyExists)(self.ctx(), self.name) };
    }

    /// `None` if the key is missing, or the server keeps idle times.
    pub fn frequency(&self) -> Option<i64> {
        self.raw?.frequency()
    }

    /// For a key that the server has counted more uses of than a client has made.
    pub fn put_back_frequency(&self, frequency: i64) {
        if let Some(raw) = self.raw {
            raw.set_frequency(frequency);
        }
    }

    #[inline]
    pub(in crate::module::keyspace) fn is_writable(&self) -> bool {
        self.is_writable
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
        if self.value.is_some() {
            return Kind::Ours;
        }
        match self.raw.map_or(0, |raw| (api().KeyType)(raw)) {
            0 => Kind::Missing,
            4 => Kind::PlainSet,
            5 => Kind::NativeSorted,
            _ => Kind::Other,
        }
    }

    /// Whether takeover follows our set. This is stored and replicated with the set, so it is the same on every server.
    pub fn is_followed(&self) -> bool {
        self.followed_name().is_some()
    }

    /// Whether this server also knows the set by the key's name. It does not after a rename that takeover did not see,
    /// though a replica that has loaded the set since does. So this must never decide what a set becomes.
    pub fn is_followed_under_this_name(&self) -> bool {
        self.followed_name().is_some_and(|followed| followed.is(self.name.bytes()))
    }

    fn followed_name(&self) -> Option<&FollowedName> {
        self.raw.and_then(value::of_key)?.followed_name()
    }

    /// That of our set. The server's own sets are plain, and a missing key has none.
    #[inline]
    pub fn score_type(&self) -> Option<ScoreType> {
        match self.set() {
            Some(set) => Some(set.score_type()),
            None => (self.kind() != Kind::Missing).then_some(ScoreType::FLOAT),
        }
    }

    /// Makes the key look missing, as all its members have expired.
    pub(in crate::module::keyspace) fn hide_all(&mut self) {
        self.close_handle();
    }

    /// Keeps members from [`len`](Self::len) and [`shows`](Self::shows).
    pub(in crate::module::keyspace) fn hide(&mut self, expired: Expired<'a>) {
        self.hiding = Some(Box::new(Hiding { expired, ranks: None }));
    }

    /// Keeps them from [`view`](Self::view) too.
    pub(in crate::module::keyspace) fn hide_in_order(&mut self, expired: Expired<'a>) -> Result<()> {
        let ranks = self.set().map(|set| expired.ranks(set)).transpose()?;
        self.hiding = Some(Box::new(Hiding { expired, ranks }));
        Ok(())
    }

    pub(in crate::module::keyspace) fn hidden(&self) -> Option<Expired<'a>> {
        self.hiding.as_ref().map(|hiding| hiding.expired)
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

    /// For a key that exists or is open for writing.
    pub(in crate::module::keyspace) fn raw(&self) -> &RawKey {
        self.raw.expect("the key has a handle")
    }

    /// With any members that are hidden.
    #[inline]
    pub fn set(&self) -> Option<&AnySet> {
        // SAFETY: the value is ours, and its owner lets nothing free it while the key is open.
        self.value.map(|set| unsafe { set.as_ref() })
    }

    #[inline]
    fn close_handle(&mut self) {
        self.value = None;
        if let Some(raw) = self.raw.take() {
            // SAFETY: the handle is ours, and is not used again.
            unsafe { (api().CloseKey)(raw) }
        }
    }

    /// Gives the key back to its owner before it is dropped. From then on it looks missing.
    #[inline]
    pub(in crate::module::keyspace) fn give_back(&mut self) {
        self.close_handle();
        self.loan = None;
    }

    /// Like `give_back`, and tells those who `WATCH` or track the key. It is open for writing.
    #[inline]
    pub(in crate::module::keyspace) fn give_back_as_modified(&mut self) {
        if let Some(raw) = self.raw.take() {
            // SAFETY: the handle is ours, and is not used again.
            unsafe { options::close_as_modified(self.ctx(), raw) };
        }
        self.give_back();
    }
}

impl Drop for Key<'_> {
    #[inline]
    fn drop(&mut self) {
        self.close_handle();
    }
}
