//! The data type: how the server stores, copies, measures, moves and frees a set.
//!
//! In an RDB, a value is the [`codec`]'s blocks as strings, and the type's version is the codec's. A set that takeover
//! has followed has an empty string before those, which no block can be.

use super::{defrag, empty_sets};
use crate::internal::AnySet;
use crate::internal::WIDE;
use crate::internal::codec::{self, Blocks};
use crate::internal::methods::*;
use crate::module::host::{Ctx, Digest, Io, KeyEvent, Owned, RawValue, Str, TypeMethods, api, guarded};
use crate::module::keyspace::changes::{arrivals, replication};
use crate::module::keyspace::deadlines::schedule::{self, Place};
use crate::module::keyspace::keys::value::{self, TYPE, into_value};
use crate::module::keyspace::settings;
use crate::module::keyspace::takeover::followed::FollowedName;
use crate::{Error, MAX_DEADLINE, Result, ScoreType, ZSet};
use arrayvec::ArrayVec;
use std::ffi::{CStr, c_int};
use std::ptr;
use std::sync::atomic::Ordering::Relaxed;

pub fn register(ctx: &Ctx) -> Result<(), String> {
    let methods = TypeMethods {
        version: 4,
        rdb_load,
        rdb_save,
        aof_rewrite,
        mem_usage,
        digest,
        free,
        aux_load: None,
        aux_save: None,
        aux_save_triggers: 0,
        free_effort,
        unlink: None,
        copy: None,
        defrag: defrag::value,
        mem_usage2: None,
        free_effort2: None,
        unlink2: unlink,
        copy2: copy,
    };
    TYPE.store((api().CreateDataType)(ctx, c"zs-sorted".into(), codec::VERSION as c_int, &methods), Relaxed);
    if value::data_type().is_null() { Err("the type name zs-sorted is taken".into()) } else { Ok(()) }
}

fn place_of(event: &KeyEvent) -> Place<'_> {
    Place { db: (api().GetDbIdFromOptCtx)(event), name: (api().GetKeyNameFromOptCtx)(event).bytes() }
}

/// The value is leaving its name, for whatever reason but a flush. Unlike `free`, this runs under the server's lock.
extern "C" fn unlink(event: &KeyEvent, value: RawValue) {
    if !schedule::is_empty() {
        guarded(|| schedule::forget(place_of(event)).map(|own| schedule::depart(value.set(), own)));
    }
}

unsafe extern "C" fn free(value: RawValue) {
    // SAFETY: the server frees each of our values once.
    guarded(|| unsafe { value::free(value) });
}

/// The server frees and defragments in the background by this.
extern "C" fn free_effort(_key: Option<&Str>, value: RawValue) -> usize {
    value::blocks(value.set())
}

extern "C" fn mem_usage(value: RawValue) -> usize {
    value::size(value.set())
}

/// Whether the copy is to be followed is for the command to say.
extern "C" fn copy(event: &KeyEvent, value: RawValue) -> Option<RawValue<'static>> {
    let copy = || {
        let own = schedule::with_own(place_of(event), ZSet::try_clone).transpose()?;
        let copy = into_value(value.set().try_clone()?, None)?;
        if let Some(own) = own {
            schedule::depart(copy.set(), own);
        }
        arrivals::copied_from(place_of(event).db);
        Ok::<_, Error>(copy)
    };
    guarded(copy).and_then(Result::ok)
}

/// The strings of a value in an RDB.
struct Strings<'a> {
    io: &'a Io,
    /// The latest: null, or a block of the server's with `len` bytes.
    block: *mut u8,
    len: usize,
    is_followed: bool,
}

impl Strings<'_> {
    fn read(&mut self) -> Result<()> {
        // SAFETY: the block is ours, and freeing null does nothing.
        unsafe { (api().Free)(self.block.cast()) };
        self.block = (api().LoadStringBuffer)(self.io, &mut self.len);
        // Null is how the server says that reading failed.
        if self.block.is_null() { Err(Error::Corrupt) } else { Ok(()) }
    }
}

impl Blocks for Strings<'_> {
    fn advance(&mut self) -> Result<()> {
        let is_first = self.block.is_null();
        self.read()?;
        if is_first && self.len == 0 {
            self.is_followed = true;
            self.read()?;
        }
        if self.len == 0 { Err(Error::Corrupt) } else { Ok(()) }
    }

    #[inline]
    fn current(&self) -> &[u8] {
        // SAFETY: the block has this many bytes.
        if self.block.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(self.block, self.len) } }
    }
}

impl Drop for Strings<'_> {
    fn drop(&mut self) {
        // SAFETY: as in `read`.
        unsafe { (api().Free)(self.block.cast()) }
    }
}

fn load(io: &Io, version: u32) -> Result<RawValue<'static>> {
    let mut strings = Strings { io, block: ptr::null_mut(), len: 0, is_followed: false };
    let set = AnySet::decode(version, &mut strings, &settings::options())?;
    if set.is_empty() && !empty_sets::admit() {
        return Err(Error::Corrupt);
    }
    let Some(name) = (api().GetKeyNameFromIO)(io).map(Str::bytes) else { return into_value(set, None) };
    let ctx = || (api().GetContextFromIO)(io);
    if let Some(next) = set.next_deadline() {
        arrivals::note_decoded(ctx(), Place { db: (api().GetDbIdFromIO)(io), name }, next);
    }
    let followed = strings.is_followed.then(|| FollowedName::new(ctx(), name)).transpose()?;
    into_value(set, followed)
}

extern "C" fn rdb_load(io: &Io, version: c_int) -> Option<RawValue<'static>> {
    let log = |error: &Error| {
        // SAFETY: the format takes one C string.
        unsafe {
            (api().LogIOError)(
                io,
                c"warning".into(),
                c"cannot load a set: %s".into(),
                error.message().as_ptr(),
            )
        }
    };
    guarded(|| load(io, version as u32)).unwrap_or(Err(Error::Corrupt)).inspect_err(log).ok()
}

// Saving has no guard: it cannot report failure, and a file that silently lacked members would be worse than a
// failed save.
extern "C" fn rdb_save(io: &Io, value: RawValue) {
    // SAFETY: the pointer and length are those of a slice.
    let save = |string: &[u8]| unsafe { (api().SaveStringBuffer)(io, string.as_ptr(), string.len()) };
    if value.followed_name().is_some() {
        save(b"");
    }
    let _ = value.set().encode(|block| {
        save(block);
        Ok(())
    });
}

fn emit(io: &Io, command: &CStr, key: &Str, args: &[Owned]) {
    // SAFETY: "s" takes a string, and "v" an array of them and its length.
    unsafe { (api().EmitAOF)(io, command.into(), c"sv".into(), key, args.as_ptr(), args.len()) }
}

extern "C" fn aof_rewrite(io: &Io, key: &Str, value: RawValue) {
    replication::commands_that_make(value.set(), |command, args| emit(io, command, key, args));
    if value.followed_name().is_some() {
        emit(io, c"ZS.FOLLOW", key, &[]);
    }
}

extern "C" fn digest(digest: &Digest, value: RawValue) {
    let set = value.set();
    let add = |member: &[u8], numbers: &[i64]| {
        // SAFETY: the pointer and length are those of a slice.
        unsafe { (api().DigestAddStringBuffer)(digest, member.as_ptr(), member.len()) };
        numbers.iter().for_each(|&number| (api().DigestAddLongLong)(digest, number));
        (api().DigestEndSequence)(digest);
    };
    let score_type = set.score_type();
    if score_type != ScoreType::FLOAT {
        add(score_type.name().as_bytes(), &[]);
    }
    for (rank, (member, score)) in (0..).zip(set) {
        let mut numbers: ArrayVec<i64, WIDE> = score.fields().map(|field| field.to_bits() as i64).collect();
        // The server mixes entries in no order, and replicas number `seq` differently.
        numbers.extend(score_type.has_seq().then_some(rank));
        add(&member, &numbers);
    }
    // The second number tells a deadline from a score with the same bits.
    set.each_deadline(0..=MAX_DEADLINE, usize::MAX, |member, deadline| add(member, &[deadline as i64, 0]));
}
