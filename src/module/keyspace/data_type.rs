//! The data type: how the server stores, copies, measures, moves and frees a set.
//!
//! In an RDB, a value is the [`codec`]'s blocks as strings, and the type's version is the codec's.

use super::notes::{self, Place};
use super::value::{self, TYPE, into_value};
use super::{arrivals, defrag, empty_sets, replication, settings};
use crate::module::host::{Ctx, Digest, Io, KeyEvent, Owned, Str, TypeMethods, api, guarded};
use crate::score::WIDE;
use crate::set::AnySet;
use crate::set::codec::{self, Blocks};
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
extern "C" fn unlink(event: &KeyEvent, set: &AnySet) {
    if !notes::is_empty() {
        guarded(|| notes::forget(place_of(event)).map(|own| notes::depart(set, own)));
    }
}

unsafe extern "C" fn free(set: *mut AnySet) {
    // SAFETY: the server frees each of our values once.
    guarded(|| unsafe { value::free(set) });
}

/// The server frees and defragments in the background by this.
extern "C" fn free_effort(_key: Option<&Str>, set: &AnySet) -> usize {
    value::blocks(set)
}

extern "C" fn mem_usage(set: &AnySet) -> usize {
    value::size(set)
}

extern "C" fn copy(event: &KeyEvent, set: &AnySet) -> *mut AnySet {
    let copy = || {
        let own = notes::with_own(place_of(event), ZSet::try_clone).transpose()?;
        let copy = into_value(set.try_clone()?)?;
        if let Some(own) = own {
            notes::depart(copy, own);
        }
        arrivals::copied_from(place_of(event).db);
        Ok::<_, Error>(copy)
    };
    guarded(copy).and_then(Result::ok).unwrap_or(ptr::null_mut())
}

/// The latest string from an RDB: null, or a block of the server's with this many bytes.
struct Strings<'a>(&'a Io, *mut u8, usize);

impl Blocks for Strings<'_> {
    fn advance(&mut self) -> Result<()> {
        let mut len = 0;
        let block = (api().LoadStringBuffer)(self.0, &mut len);
        // Null is how the server says that reading failed.
        *self = Self(self.0, block, len);
        if block.is_null() || len == 0 { Err(Error::Corrupt) } else { Ok(()) }
    }

    #[inline]
    fn current(&self) -> &[u8] {
        // SAFETY: the block has this many bytes.
        if self.1.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(self.1, self.2) } }
    }
}

impl Drop for Strings<'_> {
    fn drop(&mut self) {
        // SAFETY: the block is ours, and freeing null does nothing.
        unsafe { (api().Free)(self.1.cast()) }
    }
}

extern "C" fn rdb_load(io: &Io, version: c_int) -> *mut AnySet {
    let load = || {
        let set = AnySet::decode(version as u32, &mut Strings(io, ptr::null_mut(), 0), &settings::options())?;
        if let (Some(next), Some(key)) = (set.next_deadline(), (api().GetKeyNameFromIO)(io)) {
            let place = Place { db: (api().GetDbIdFromIO)(io), name: key.bytes() };
            arrivals::note_decoded((api().GetContextFromIO)(io), place, next);
        }
        if set.is_empty() && !empty_sets::admit() { Err(Error::Corrupt) } else { into_value(set) }
    };
    guarded(load).unwrap_or(Err(Error::Corrupt)).unwrap_or_else(|error| {
        // SAFETY: the format takes one C string.
        unsafe {
            (api().LogIOError)(
                io,
                c"warning".into(),
                c"cannot load a set: %s".into(),
                error.message().as_ptr(),
            )
        };
        ptr::null_mut()
    })
}

// Saving has no guard: it cannot report failure, and a file that silently lacked members would be worse than a
// failed save.
extern "C" fn rdb_save(io: &Io, set: &AnySet) {
    let _ = set.encode(|block| {
        // SAFETY: the pointer and length are those of a slice.
        unsafe { (api().SaveStringBuffer)(io, block.as_ptr(), block.len()) };
        Ok(())
    });
}

fn emit(io: &Io, command: &CStr, key: &Str, args: &[Owned]) {
    // SAFETY: "s" takes a string, and "v" an array of them and its length.
    unsafe { (api().EmitAOF)(io, command.into(), c"sv".into(), key, args.as_ptr(), args.len()) }
}

extern "C" fn aof_rewrite(io: &Io, key: &Str, set: &AnySet) {
    replication::commands_that_make(set, |command, args| emit(io, command, key, args));
}

extern "C" fn digest(digest: &Digest, set: &AnySet) {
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
