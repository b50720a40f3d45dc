//! Active defrag: offering the server the blocks of a set, and those of the expiry [`schedule`].

use crate::internal::{Mover, relocate};
use crate::module::host::{DefragCtx, OtherData, OwnedValue, guarded};
use crate::module::keyspace::deadlines::schedule;
use std::ptr::NonNull;
use std::time::{Duration, Instant};

impl Mover for &DefragCtx {
    unsafe fn relocate<T>(&mut self, block: NonNull<T>) -> NonNull<T> {
        // SAFETY: all of a value's blocks are from the server's allocator. The caller gives up the old address.
        unsafe { self.offer_block(block) }
    }

    fn should_pause(&mut self) -> bool {
        self.is_out_of_time()
    }
}

/// Gives the cursor at which to go on, unless the set is done.
pub(super) fn set(mut ctx: &DefragCtx, value: &mut OwnedValue, cursor: usize) -> Option<usize> {
    let block = value.as_raw().block()?;
    // SAFETY: the block is from the server's allocator, and its old address is replaced at once.
    unsafe { value.note_move(ctx.offer_block(block)) };
    // A bare value has no other block.
    let set = value.boxed_set_mut()?;
    // SAFETY: the set in a value has the server's allocator.
    unsafe { relocate(set, cursor, &mut ctx) }
}

/// A defragmenter with a time limit of our own, since the server may set none for data outside the keys.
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

pub struct ScheduleDefrag;

impl OtherData for ScheduleDefrag {
    fn defragment(ctx: &DefragCtx) {
        const LONGEST_TURN: Duration = Duration::from_millis(2);
        // SAFETY: this is the server's defragmenter.
        guarded(|| unsafe { schedule::relocate(&mut Timed { ctx, end: Instant::now() + LONGEST_TURN }) });
    }
}
