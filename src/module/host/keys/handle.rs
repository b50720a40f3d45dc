//! An open key: its type, its TTL, and its value if that is one of ours.

use super::mode::Mode;
use crate::module::host::{Ctx, OK, OwnedValue, RawKey, RawValue, Str, api, data_type, options, quirks};
use std::ffi::c_int;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// What the API takes and gives in place of a time, for a key without a TTL.
const NO_TTL: i64 = -1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum KeyType {
    Missing,
    String,
    List,
    Hash,
    Set,
    SortedSet,
    /// Among others, the values of all modules.
    Other,
}

/// How many handles point to one of our values. Only a thread that has the server's lock changes it, so a load and a
/// store do, without the cost of an atomic addition.
static VALUES_HELD: AtomicUsize = AtomicUsize::new(0);

/// Whether any handle in the process has one of our values open.
#[inline]
pub fn is_any_value_held() -> bool {
    VALUES_HELD.load(Relaxed) != 0
}

/// One of our values, which counts in [`VALUES_HELD`] for as long as this lives.
struct HeldValue(RawValue<'static>);

impl HeldValue {
    #[inline]
    fn new(value: RawValue<'static>) -> Self {
        VALUES_HELD.store(VALUES_HELD.load(Relaxed) + 1, Relaxed);
        Self(value)
    }
}

impl Drop for HeldValue {
    #[inline]
    fn drop(&mut self) {
        VALUES_HELD.store(VALUES_HELD.load(Relaxed) - 1, Relaxed);
    }
}

/// It is closed when it is dropped. Whatever can free the key's value takes `&mut self`, so no borrow outlives that.
/// The server ignores a change through a handle that was not opened for writing.
pub struct KeyHandle {
    pub(super) raw: &'static RawKey,
    value: Option<HeldValue>,
}

impl KeyHandle {
    /// Opens a key in the selected database. Reading a missing key gives no handle.
    ///
    /// # Safety
    /// The handle is dropped before the context ends. Until then nothing else deletes or replaces the key's value, as a
    /// command or a second handle could: the server does not keep the value alive for it.
    #[inline]
    pub unsafe fn open(ctx: &Ctx, name: &Str, mode: Mode) -> Option<Self> {
        let raw = (api().OpenKey)(ctx, name, mode as c_int)?;
        Some(Self { raw, value: data_type::value_of(raw).map(HeldValue::new) })
    }

    /// Closes a key that is open for writing, and has the server tell those who `WATCH` or track it.
    #[inline]
    pub fn close_as_modified(self, ctx: &Ctx, name: &Str) {
        // PRIVATE BEHAVIOUR: the server reads the module's options anew whenever a key is closed, so that one close
        // can signal the change without a second look-up. A server that we don't know gets the API's own signal, at
        // the price of a hit or a `keymiss` too many.
        if quirks::looks_up_a_key_to_signal_its_change() && quirks::is_known_server() {
            options::with_signal_on_close(ctx, || drop(self));
        } else {
            drop(self);
            (api().SignalModifiedKey)(ctx, name);
        }
    }

    /// The database that the key is in. During an event in a transaction, Valkey's context names another.
    pub fn db(&self) -> c_int {
        (api().GetDbIdFromModuleKey)(self.raw)
    }

    #[inline]
    pub fn key_type(&self) -> KeyType {
        match (api().KeyType)(self.raw) {
            0 => KeyType::Missing,
            1 => KeyType::String,
            2 => KeyType::List,
            3 => KeyType::Hash,
            4 => KeyType::Set,
            5 => KeyType::SortedSet,
            _ => KeyType::Other,
        }
    }

    /// When the key's TTL passes, in Unix milliseconds.
    pub fn expires_at(&self) -> Option<i64> {
        Some((api().GetAbsExpire)(self.raw)).filter(|&time| time != NO_TTL)
    }

    /// `None` takes the TTL away.
    pub fn set_expires_at(&mut self, time: Option<i64>) {
        (api().SetAbsExpire)(self.raw, time.unwrap_or(NO_TTL));
    }

    /// The key's value, if that is one of ours.
    #[inline]
    pub fn value(&self) -> Option<RawValue<'_>> {
        self.value.as_ref().map(|held| held.0)
    }

    /// Call before the server frees the key's value. Panics if another handle could be pointing to it.
    fn let_go_of_value(&mut self) {
        self.value = None;
        assert!(!is_any_value_held(), "a key was replaced or deleted while another was open");
    }

    /// Deletes the key, with its TTL, and adds it again with this value. The server sends the event `new`, and wakes
    /// the clients that wait for the key.
    pub fn set_value(&mut self, value: OwnedValue) {
        self.let_go_of_value();
        let value = value.into_raw();
        // SAFETY: the value is of this type and is the server's from now on. Nothing borrows the old one.
        let status = unsafe { (api().ModuleTypeSetValue)(self.raw, data_type::id(), value) };
        assert!(status == OK, "the key is open for writing");
        self.value = Some(HeldValue::new(value));
    }

    /// Exchanges one of our values for another, and gives back the old one. Nothing else about the key changes.
    pub fn exchange_value(&mut self, value: OwnedValue) -> OwnedValue {
        self.let_go_of_value();
        let (value, mut old) = (value.into_raw(), None);
        // SAFETY: the value is of this type and is the server's from now on. It gives up the old one, if that is ours.
        unsafe { (api().ModuleTypeReplaceValue)(self.raw, data_type::id(), value, &mut old) };
        let old = old.expect("the key is ours, and is open for writing");
        self.value = Some(HeldValue::new(value));
        old
    }

    /// The server's settings say whether a large value is freed in the background.
    pub fn delete(&mut self) {
        self.let_go_of_value();
        // SAFETY: nothing borrows the value.
        unsafe { (api().DeleteKey)(self.raw) };
    }

    /// Like `delete`, but a large value is always freed in the background.
    pub fn unlink(&mut self) {
        self.let_go_of_value();
        // SAFETY: nothing borrows the value.
        unsafe { (api().UnlinkKey)(self.raw) };
    }
}

impl Drop for KeyHandle {
    #[inline]
    fn drop(&mut self) {
        self.value = None;
        // SAFETY: the handle is ours, and is not used again.
        unsafe { (api().CloseKey)(self.raw) }
    }
}

impl Ctx {
    /// Counts a hit or a miss for a key that has been opened without that, and sends `keymiss` if it is missing.
    ///
    /// # Safety
    /// `handle` is the only one that is open on this name, and was not opened with [`Mode::EvenIfExpired`].
    #[inline]
    pub unsafe fn count_hit_or_miss(&self, name: &Str, handle: Option<&KeyHandle>) {
        // PRIVATE BEHAVIOUR: the server checks all TTLs in a command against one time. So this second look-up cannot
        // find that the key has expired, and free the value under the handle. On a server that we don't know, a hit
        // on a key with a TTL goes uncounted.
        if quirks::is_known_server() || handle.and_then(KeyHandle::expires_at).is_none() {
            // SAFETY: the look-up frees no value that has a handle, as just explained.
            unsafe { (api().KeyExists)(self, name) };
        }
    }
}
