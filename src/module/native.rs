//! The server's own sorted sets, plain sets and commands.

use super::host::{Ctx, OK, Owned, RawKey, RawReply, Str, api};
use super::keys::{Key, Kind};
use super::settings;
use crate::hash::Member;
use crate::score::ScoreKey;
use crate::set::{Input, Stop};
use crate::{Error, Result, ZSet};
use std::ffi::{CStr, c_void};

/// The reply to one of the server's commands.
pub struct Reply(&'static RawReply);

impl Ctx {
    /// `format` is flags and then "v".
    pub fn call(&self, command: &CStr, format: &CStr, args: &[&Str]) -> Option<Reply> {
        assert!(
            matches!(format.to_bytes(), [flags @ .., b'v'] if flags.iter().all(|flag| b"!03CE".contains(flag)))
        );
        // SAFETY: flags take no arguments, and "v" takes an array of strings and its length.
        unsafe { (api().Call)(self, command.into(), format.into(), args.as_ptr(), args.len()) }.map(Reply)
    }
}

impl Reply {
    fn integer_at(&self, index: usize) -> Option<i64> {
        (api().CallReplyArrayElement)(self.0, index).map(|element| (api().CallReplyInteger)(element))
    }
}

impl Drop for Reply {
    fn drop(&mut self) {
        // SAFETY: the reply is ours, and is not used again.
        unsafe { (api().FreeCallReply)(self.0) }
    }
}

impl Key<'_> {
    /// In a sorted set of either kind.
    pub fn score(&self, member: &Str) -> Option<f64> {
        if self.kind() != Kind::NativeSorted {
            return self.set()?.score(member.bytes());
        }
        let mut score = 0.0;
        ((api().ZsetScore)(self.raw(), member, &mut score) == OK).then_some(score)
    }

    /// Goes through a native sorted set in order.
    pub fn each_native<E>(&self, mut visit: impl FnMut(&[u8], f64) -> Result<(), E>) -> Result<(), E> {
        (api().ZsetFirstInScoreRange)(self.raw(), f64::NEG_INFINITY, f64::INFINITY, 0, 0);
        let mut score = 0.0;
        while let Some(member) = (api().ZsetRangeCurrentElement)(self.raw(), &mut score) {
            // SAFETY: the server made the string for us.
            visit(unsafe { Owned::adopt(member) }.bytes(), score)?;
            if (api().ZsetRangeNext)(self.raw()) == 0 {
                break;
            }
        }
        Ok(())
    }

    /// A plain set's members with score 1. They are collected, as a scan may give one twice.
    fn plain_members(&self) -> Result<ZSet> {
        unsafe extern "C" fn collect(_: &RawKey, member: &Str, _: Option<&Str>, data: *mut c_void) {
            // SAFETY: the data is `members` below.
            let members = unsafe { &mut *data.cast::<Result<ZSet>>() };
            if let Ok(Err(error)) = members.as_mut().map(|set| set.add(member.bytes(), 1.0)) {
                *members = Err(error);
            }
        }
        let (mut members, cursor) = (Ok(settings::empty_set()), (api().ScanCursorCreate)());
        // SAFETY: `collect` gets the data that it expects, and the cursor is not used after it is destroyed.
        unsafe {
            while (api().ScanKey)(self.raw(), cursor, collect, (&raw mut members).cast()) != 0 {}
            (api().ScanCursorDestroy)(cursor);
        }
        members
    }

    /// The API has no function to test membership, so this asks a command.
    fn look_up_plain(&self, members: &[Member], keys: &mut [Option<ScoreKey>]) -> Option<()> {
        let names = [self.name.bytes()].into_iter().chain(members.iter().map(|member| member.bytes));
        let reply = self.ctx.call(
            c"SMISMEMBER",
            c"v",
            Owned::borrow_all(&names.map(Owned::new).collect::<Vec<_>>()),
        )?;
        for (index, key) in keys.iter_mut().enumerate() {
            *key = ScoreKey::new(1.0).ok().filter(|_| reply.integer_at(index) == Some(1));
        }
        reply.integer_at(0).map(drop)
    }
}

impl Input for Key<'_> {
    fn len(&self) -> usize {
        match self.kind() {
            Kind::Missing | Kind::Ours => self.set().map_or(0, ZSet::len),
            _ => (api().ValueLength)(self.raw()),
        }
    }

    fn each(&self, visit: impl FnMut(&[u8], f64) -> Result<(), Stop>) -> Result<(), Stop> {
        match self.kind() {
            Kind::NativeSorted => self.each_native(visit),
            Kind::PlainSet => (&self.plain_members()?).each(visit),
            _ => self.set().map_or(Ok(()), |set| set.each(visit)),
        }
    }

    fn look_up(&self, members: &[Member], keys: &mut [Option<ScoreKey>]) -> Result<()> {
        match self.kind() {
            Kind::NativeSorted => {
                for (key, member) in keys.iter_mut().zip(members) {
                    *key = self.score(&Owned::new(member.bytes)).map(ScoreKey::new).transpose()?;
                }
                Ok(())
            }
            // Where the command has been renamed away, the slow way still works.
            Kind::PlainSet if self.look_up_plain(members, keys).is_none() => {
                (&self.plain_members()?).look_up(members, keys)
            }
            _ => self.set().map_or(Ok::<(), Error>(()), |set| set.look_up(members, keys)),
        }
    }
}
