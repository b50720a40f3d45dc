//! An open key, from which a set can be read. Only a [`KeyMut`] can change one.
//!
//! [`KeyMut`]: crate::module::keyspace::changes::key_mut::KeyMut

use super::owner::{Keys, Loan};
use super::set_mut::SetMut;
use super::value::Header;
use crate::internal::methods::*;
use crate::internal::{AnySet, Hidden, View};
use crate::module::host::{Ctx, KeyHandle, KeyType, OwnedValue, RawValue, Str};
use crate::module::keyspace::deadlines::expired::Expired;
use crate::module::keyspace::place::Place;
use crate::module::keyspace::takeover::followed::FollowedName;
use crate::{Result, ScoreType};
use std::rc::Rc;

pub use crate::module::host::Mode;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Missing,
    Ours,
    NativeSorted,
    /// A set made by `SADD`.
    UnscoredSet,
    Other,
}

pub struct Key<'a> {
    pub keys: &'a Keys<'a>,
    pub name: &'a Str,
    /// Reading a missing key gives no handle.
    handle: Option<KeyHandle>,
    /// That of the value, while the value is bare. After that it means nothing.
    header: Option<Header>,
    /// `None` once it is closed.
    loan: Option<Loan<'a>>,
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

/// The set of a key that has this handle and this header.
#[inline(always)]
fn set_of<'k>(handle: Option<&'k KeyHandle>, header: &'k Option<Header>) -> Option<&'k AnySet> {
    match handle?.value()?.boxed_set() {
        // SAFETY: the handle keeps the value alive, and a change borrows the handle mutably.
        Some(set) => Some(unsafe { set.as_ref() }),
        None => header.as_deref(),
    }
}

impl<'a> Key<'a> {
    /// Panics if `keys` has another open, or if any owner has one of our sets open.
    #[inline(never)]
    pub fn open(keys: &'a Keys<'a>, name: &'a Str, mode: Mode) -> Self {
        Self::open_inlined(keys, name, mode)
    }

    /// The same for the path of most commands. A key is large, and this lets it be made where it is to stay.
    #[inline(always)]
    pub fn open_inlined(keys: &'a Keys<'a>, name: &'a Str, mode: Mode) -> Self {
        let loan = keys.lend();
        // SAFETY: the owner has just checked that no other handle is open, and opens none while this one is.
        unsafe { Self::with_loan(keys, loan, name, mode) }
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
        // SAFETY: the caller's promise.
        unsafe { Self::with_loan(keys, keys.lend_another(), name, mode) }
    }

    /// # Safety
    /// No other handle is open on the name, or is opened while this one is.
    #[inline(always)]
    unsafe fn with_loan(keys: &'a Keys<'a>, loan: Loan<'a>, name: &'a Str, mode: Mode) -> Self {
        // SAFETY: the caller's promise rules out a second handle, and the owner runs no command during the loan.
        let handle = unsafe { KeyHandle::open(keys.ctx, name, mode) };
        let is_writable = matches!(mode, Mode::Write | Mode::Quiet);
        // SAFETY: as in `read_header`.
        let header = handle.as_ref().and_then(|handle| unsafe { handle.value()?.header() });
        let had_deadlines = set_of(handle.as_ref(), &header).is_some_and(AnySet::has_deadlines);
        Self { keys, name, handle, header, loan: Some(loan), mode, is_writable, had_deadlines, hiding: None }
    }

    /// Call whenever the key has got another value.
    #[inline]
    fn read_header(&mut self) {
        // SAFETY: the header is used only while the handle has this value, and is changed only through a `SetMut`.
        self.header = self.value().and_then(|value| unsafe { value.header() });
    }

    #[inline]
    pub fn ctx(&self) -> &'a Ctx {
        self.keys.ctx
    }

    /// Adds to the server's hits or misses, and sends `keymiss` for a missing key, unless opening it has.
    #[inline]
    pub fn count_hit_or_miss(&self) {
        if self.mode.leaves_statistics_to_us() {
            // SAFETY: a name has only one handle, and `EvenIfExpired` is not among these modes.
            unsafe { self.ctx().count_hit_or_miss(self.name, self.handle.as_ref()) };
        }
    }

    /// `None` if the key is missing, or the server keeps idle times.
    pub fn frequency(&self) -> Option<i64> {
        self.handle.as_ref()?.frequency()
    }

    /// For a key that the server has counted more uses of than a client has made.
    pub fn put_back_frequency(&self, frequency: i64) {
        if let Some(handle) = &self.handle {
            handle.set_frequency(frequency);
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

    /// Panics unless the key exists or is open for writing.
    pub fn place(&self) -> Place<'a> {
        Place { db: self.handle().db(), name: self.name.bytes() }
    }

    #[inline]
    pub fn kind(&self) -> Kind {
        let Some(handle) = &self.handle else { return Kind::Missing };
        if handle.value().is_some() {
            return Kind::Ours;
        }
        match handle.key_type() {
            KeyType::Missing => Kind::Missing,
            KeyType::Set => Kind::UnscoredSet,
            KeyType::SortedSet => Kind::NativeSorted,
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
        self.value()?.followed_name()
    }

    /// The server's own sets have float scores, and a missing key has no score type.
    #[inline]
    pub fn score_type(&self) -> Option<ScoreType> {
        match self.set() {
            Some(set) => Some(set.score_type()),
            None => (self.kind() != Kind::Missing).then_some(ScoreType::FLOAT),
        }
    }

    /// Makes the key look missing, as all its members have expired.
    pub(in crate::module::keyspace) fn hide_all(&mut self) {
        self.handle = None;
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

    /// Panics unless the key exists or is open for writing.
    #[inline]
    pub(in crate::module::keyspace) fn handle(&self) -> &KeyHandle {
        self.handle.as_ref().expect("the key has a handle")
    }

    /// Like `handle`. Nothing records a change that is made through this: the caller replicates it, or undoes it.
    /// A value of ours must come through [`set_value`](Self::set_value) or [`exchange_value`](Self::exchange_value).
    #[inline]
    pub(in crate::module::keyspace) fn handle_mut(&mut self) -> &mut KeyHandle {
        self.handle.as_mut().expect("the key has a handle")
    }

    #[inline]
    pub(in crate::module::keyspace) fn value(&self) -> Option<RawValue<'_>> {
        self.handle.as_ref()?.value()
    }

    /// With any members that are hidden.
    #[inline]
    pub fn set(&self) -> Option<&AnySet> {
        set_of(self.handle.as_ref(), &self.header)
    }

    /// What our value takes, as `MEMORY USAGE` counts it.
    pub fn size(&self) -> Option<usize> {
        self.value().map(RawValue::size)
    }

    /// Nothing records a change that is made through this.
    ///
    /// # Safety
    /// The key is open for writing, and no other handle points to its value.
    #[inline]
    pub(in crate::module::keyspace) unsafe fn lend_set(&mut self) -> Option<SetMut<'_>> {
        // SAFETY: the caller's promise, and the header is read for each value that the key gets.
        unsafe { SetMut::new(self.handle.as_mut()?, &mut self.header) }
    }

    /// See [`KeyHandle::set_value`].
    pub(in crate::module::keyspace) fn set_value(&mut self, value: OwnedValue) {
        self.handle_mut().set_value(value);
        self.read_header();
    }

    /// See [`KeyHandle::exchange_value`].
    pub(in crate::module::keyspace) fn exchange_value(&mut self, value: OwnedValue) -> OwnedValue {
        let old = self.handle_mut().exchange_value(value);
        self.read_header();
        old
    }

    /// Closes the key before it is dropped, so that its owner may open another. From then on it looks missing.
    #[inline]
    pub(in crate::module::keyspace) fn close_early(&mut self) {
        self.handle = None;
        self.loan = None;
    }

    /// Like `close_early`, and tells those who `WATCH` or track the key. It is open for writing.
    #[inline]
    pub(in crate::module::keyspace) fn close_as_modified(&mut self) {
        if let Some(handle) = self.handle.take() {
            handle.close_as_modified(self.ctx(), self.name);
        }
        self.loan = None;
    }
}
