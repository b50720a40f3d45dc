//! Active defrag: offering the server the blocks of a set, and those of the [`notes`] that are kept beside the sets.

use crate::internal::Mover;
use crate::internal::methods::*;
use crate::module::host::{Ctx, DefragCtx, Locked, RawValue, Str, api, guarded};
use crate::module::keyspace::deadlines::schedule::{self, Position};
use std::ffi::{c_int, c_ulong};
use std::ptr::NonNull;
use std::time::{Duration, Instant};

impl Mover for &DefragCtx {
    unsafe fn relocate<T>(&mut self, block: NonNull<T>) -> NonNull<T> {
        // SAFETY: all of a value's blocks are from the server's allocator. Null means that it stayed.
        NonNull::new(unsafe { (api().DefragAlloc)(self, block.as_ptr().cast()) }.cast()).unwrap_or(block)
    }

    fn should_pause(&mut self) -> bool {
        (api().DefragShouldStop)(self) != 0
    }
}

/// # Safety
/// `value` is one of our type, which the server lends us.
pub unsafe extern "C" fn value(mut ctx: &DefragCtx, _key: Option<&Str>, value: &mut RawValue) -> c_int {
    // A small value is done in one call, and has no cursor.
    let mut cursor = 0;
    (api().DefragCursorGet)(ctx, &mut cursor);
    // SAFETY: the value is a block from `into_value`, which the server lends us and reads back.
    let set = unsafe {
        *value = value.moved_to(ctx.relocate(value.block()));
        value.block().as_mut()
    };
    let Some(next) = set.relocate(cursor as usize, &mut ctx) else { return 0 };
    (api().DefragCursorSet)(ctx, next as c_ulong);
    1
}

/// For a module's other data, the server calls once in each pass over the keys, and may set no time limit.
struct Timed<'a> {
    ctx: &'a DefragCtx,
    end: Instant,
}

impl Mover for Timed<'_> {
    unsafe fn relocate<T>(&mut self, block: NonNull<T>) -> NonNull<T> {
        // SAFETY: the caller's promise is the same.
        unsafe { self.ctx.relocate(block) }
    }

    fn should_pause(&mut self) -> bool {
        Instant::now() >= self.end
    }
}

extern "C" fn other_data(ctx: &DefragCtx) {
    const LONGEST_TURN: Duration = Duration::from_millis(2);
    static NEXT: Locked<Position> = Locked::new(Position::START);
    let mut mover = Timed { ctx, end: Instant::now() + LONGEST_TURN };
    guarded(|| NEXT.replace_with(|&mut from| schedule::relocate(from, &mut mover)));
}

pub fn register(ctx: &Ctx) {
    (api().RegisterDefragFunc)(ctx, other_data);
}
