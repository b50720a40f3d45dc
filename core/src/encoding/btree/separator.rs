//! What stands between two children of an inner node: a key, and as much of a member as tells the two apart.

use crate::alloc::{Heap, Mover};
use crate::bytes::common_prefix;
use crate::encoding::leaf::{Leaf, Outside};
use crate::encoding::start::{START_BYTES, Start};
use crate::error::Result;
use crate::hash::{Hash, Member};
use crate::score::ScoreKey;

/// The bytes that decide between equal keys. The default is no bytes, which sort before every member.
///
/// Short ones are a [`Start`]. Longer ones are in a block, whose address takes the place of the start's second word.
/// That block is owned, so a tiebreak must be given to `free`.
#[derive(Default)]
pub(super) struct Tiebreak(Start);

impl Tiebreak {
    fn new(heap: &mut Heap, bytes: &[u8]) -> Result<Self> {
        let mut tiebreak = Self(Start::of(bytes));
        if bytes.len() > START_BYTES {
            tiebreak.set_block(Outside::new(heap, Member { bytes, hash: Hash::default() })?);
        }
        Ok(tiebreak)
    }

    #[inline(always)]
    fn block(&self) -> Option<Outside> {
        let [_, address, last] = self.0.0;
        // SAFETY: `new` gives every tiebreak of this length the address of a block.
        (usize::from(last as u8) > START_BYTES)
            .then(|| unsafe { Outside::from_bytes(&address.to_le_bytes()) })
    }

    fn set_block(&mut self, block: Outside) {
        self.0.0[1] = u64::from_le_bytes(block.to_bytes());
    }

    /// Whether `member`, which has this `start`, belongs to the right.
    #[inline(always)]
    pub fn is_reached_by(&self, start: Start, member: &[u8]) -> bool {
        match self.block() {
            // SAFETY: the block is ours, and is only read here.
            Some(block) => (unsafe { block.member().bytes }) <= member,
            None => !start.is_below(self.0),
        }
    }

    pub fn try_clone(&self, heap: &mut Heap) -> Result<Self> {
        match self.block() {
            // SAFETY: the block is ours, and is only read here.
            Some(block) => Self::new(heap, unsafe { block.member().bytes }),
            None => Ok(Self(self.0)),
        }
    }

    pub fn relocate(&mut self, mover: &mut impl Mover) {
        if let Some(block) = self.block() {
            // SAFETY: this is the only pointer to the block.
            self.set_block(unsafe { block.relocate(mover) });
        }
    }

    /// # Safety
    /// The tiebreak was made from `heap`.
    pub unsafe fn free(self, heap: &mut Heap) {
        if let Some(block) = self.block() {
            // SAFETY: `new` took the block from this heap, and `self` is consumed.
            unsafe { block.free(heap) }
        }
    }
}

/// Every entry to its left sorts before it, and none to its right.
#[derive(Default)]
pub(super) struct Separator<const N: usize> {
    pub key: ScoreKey<N>,
    pub tiebreak: Tiebreak,
}

impl<const N: usize> Separator<N> {
    /// The shortest one between two leaves. It is out of line, since decoding two members takes much of the stack.
    #[inline(never)]
    pub fn between(heap: &mut Heap, left: &Leaf<N>, right: &Leaf<N>) -> Result<Self> {
        let (last, first) = (left.slot_at(left.len() - 1), right.slot_at(0));
        let key = right.key(first);
        if left.key(last) != key {
            return Ok(Self { key, tiebreak: Tiebreak::default() });
        }
        let tiebreak = right.members().with(first, |first| {
            let shared = left.members().with(last, |last| common_prefix(last, first));
            Tiebreak::new(heap, &first[..=shared])
        })?;
        Ok(Self { key, tiebreak })
    }
}
