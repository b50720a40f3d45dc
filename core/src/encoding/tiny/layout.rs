//! The head of a block, and where everything else is in it.

use super::numbers::Column;
use super::packing::Packing;
use super::scores::ScoreFormat;
use super::{HEAD_LEN, MOST_UNTAGGED};

/// It has no padding, and may be at any address.
#[derive(Clone, Copy)]
#[repr(C, packed)]
pub(super) struct Head {
    /// The bytes in the block.
    pub size: u16,
    pub len: u8,
    pub prefix_len: u8,
    pub scores: ScoreFormat,
    /// The width of a deadline, and the bits below.
    pub flags: u8,
    /// The owner's byte.
    pub label: u8,
}

const _: () = assert!(size_of::<Head>() == HEAD_LEN);

impl Head {
    const DEADLINE_WIDTH: u8 = 15;
    /// The [`Packing`] is in three bits from here.
    const PACKING_SHIFT: u32 = 4;
    /// A leaf was no smaller for these members, so the set may grow past [`ALWAYS_TINY`](super::ALWAYS_TINY).
    pub const MAY_GROW: u8 = 128;

    /// For a block without deadlines, whose size is not known yet.
    #[inline(always)]
    pub fn new(len: usize, prefix_len: usize, scores: ScoreFormat, packing: Packing) -> Self {
        let flags = (packing as u8) << Self::PACKING_SHIFT;
        Self { size: 0, len: len as u8, prefix_len: prefix_len as u8, scores, flags, label: 0 }
    }

    #[inline(always)]
    pub fn holds_uuids(self) -> bool {
        self.flags >> Self::PACKING_SHIFT & 1 != 0
    }

    #[inline(always)]
    pub fn packing(self) -> Packing {
        Packing::from_bits(self.flags >> Self::PACKING_SHIFT & 7)
    }

    #[inline(always)]
    pub fn may_grow(self) -> bool {
        self.flags & Self::MAY_GROW != 0
    }

    /// UUIDs need none, as comparing one costs little more than comparing a tag.
    #[inline(always)]
    pub fn has_tags(self) -> bool {
        usize::from(self.len) > MOST_UNTAGGED && !self.holds_uuids()
    }

    /// 0 while no member has a deadline.
    #[inline(always)]
    pub fn deadline_width(self) -> usize {
        usize::from(self.flags & Self::DEADLINE_WIDTH)
    }

    #[inline]
    pub fn set_deadline_width(&mut self, width: usize) {
        self.flags = self.flags & !Self::DEADLINE_WIDTH | width as u8;
    }

    #[inline(always)]
    pub fn layout(self) -> Layout {
        let len = usize::from(self.len);
        let prefix_at = HEAD_LEN + self.scores.base_width();
        let tags = Column { at: prefix_at + usize::from(self.prefix_len), width: self.has_tags().into() };
        let lengths = Column { at: tags.cell(len), width: usize::from(!self.holds_uuids()) };
        let scores = Column { at: lengths.cell(len), width: self.scores.width() };
        let earliest = Column { at: scores.cell(len), width: self.deadline_width() };
        let deadlines = Column { at: earliest.cell(1), ..earliest };
        Layout { prefix_at, tags, lengths, scores, earliest, deadlines, tails_at: deadlines.cell(len) }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub prefix_at: usize,
    pub tags: Column,
    pub lengths: Column,
    pub scores: Column,
    /// It has only one cell.
    pub earliest: Column,
    pub deadlines: Column,
    pub tails_at: usize,
}

impl Layout {
    #[inline(always)]
    pub fn columns(&self) -> [Column; 4] {
        [self.tags, self.lengths, self.scores, self.deadlines]
    }

    #[inline(always)]
    pub fn prefix<'a>(&self, block: &'a [u8]) -> &'a [u8] {
        &block[self.prefix_at..self.tags.at]
    }
}
