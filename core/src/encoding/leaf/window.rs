//! A leaf's scores as short offsets: `word = base + (offset << shift)`, in `width` bytes each.
//!
//! Each word of a key has a window of its own. A word that is the same throughout the leaf takes no bytes. The
//! offsets are the start of a record, each with its highest byte first, so that records sort like their bytes.

use crate::bytes;
use crate::score::ScoreKey;

/// Packed, so that what follows it in a head can use the rest of its second word.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C, packed)]
pub(super) struct Window {
    pub base: u64,
    pub shift: u8,
    pub width: u8,
}

/// The greatest offset of each width.
const MASKS: [u64; 16] = {
    let mut masks = [u64::MAX; 16];
    let mut width = 0;
    while width < 8 {
        masks[width] = (1 << (8 * width)) - 1;
        width += 1;
    }
    masks
};

impl Window {
    /// The narrowest window for words from `min` to `max` that agree in their last `shift` bits.
    ///
    /// Either end gets room to grow. An end that the `newest` word is at gets most of it, as times go on that way.
    fn spanning(min: u64, max: u64, shift: u32, newest: Option<u64>) -> Self {
        if min == max {
            return Self { base: min, shift: 0, width: 0 };
        }
        let span = (max - min) >> shift;
        let width = (span.ilog2() / 8 + 1) as u8;
        let room = MASKS[usize::from(width)] - span;
        let below = match newest {
            Some(word) if word == max => room / 8,
            Some(word) if word == min => room - room / 8,
            _ => room / 2,
        };
        Self { base: min - (below.min(min >> shift) << shift), shift: shift as u8, width }
    }

    #[inline(always)]
    pub fn max_offset(self) -> u64 {
        MASKS[usize::from(self.width & 15)]
    }

    #[inline(always)]
    fn word(self, offset: u64) -> u64 {
        self.base + (offset << self.shift)
    }

    /// Whether some offset stands for `word`.
    #[inline(always)]
    fn takes(self, word: u64) -> bool {
        let Some(above_base) = word.checked_sub(self.base) else { return false };
        let offset = above_base >> self.shift;
        offset <= self.max_offset() && self.word(offset) == word
    }

    /// The least offset, however wide, whose word is not below `word`.
    #[inline(always)]
    pub fn ceiling(self, word: u64) -> u64 {
        if word <= self.base { 0 } else { ((word - self.base - 1) >> self.shift) + 1 }
    }

    /// The word whose offset is in the highest bytes of `stored`.
    #[inline(always)]
    fn read(self, stored: u64) -> u64 {
        self.word(stored.rotate_left(8 * u32::from(self.width)) & self.max_offset())
    }

    /// The opposite, with zeros in the other bytes. The word must be in the window.
    #[inline(always)]
    fn stored(self, word: u64) -> u64 {
        ((word - self.base) >> self.shift).rotate_right(8 * u32::from(self.width))
    }
}

/// A window for each word of a key.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub(super) struct Windows<const N: usize>([Window; N]);

impl<const N: usize> Windows<N> {
    /// The narrowest windows for `keys` and the `newest` key, of which together there is at least one.
    #[inline(always)]
    pub fn covering(mut keys: impl Iterator<Item = ScoreKey<N>>, newest: Option<ScoreKey<N>>) -> Self {
        let ScoreKey(first) = newest.or_else(|| keys.next()).expect("there is a key");
        let (mut min, mut max, mut differing_bits) = (first, first, [0; N]);
        keys.for_each(|ScoreKey(words)| {
            for (index, word) in words.into_iter().enumerate() {
                (min[index], max[index]) = (min[index].min(word), max[index].max(word));
                differing_bits[index] |= word ^ first[index];
            }
        });
        Self(std::array::from_fn(|index| {
            let shift = differing_bits[index].trailing_zeros();
            Window::spanning(min[index], max[index], shift, newest.map(|key| key.0[index]))
        }))
    }

    #[inline(always)]
    pub fn first(&self) -> Window {
        self.0[0]
    }

    /// The bytes that a key takes in a record.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.0.iter().map(|window| usize::from(window.width)).sum()
    }

    #[inline(always)]
    pub fn take(&self, key: ScoreKey<N>) -> bool {
        for (window, word) in self.0.iter().zip(key.0) {
            if !window.takes(word) {
                return false;
            }
        }
        true
    }

    /// The key of a record. `load` gives its eight bytes from a place on, which is at most [`width`](Self::width).
    #[inline(always)]
    pub fn read(&self, load: impl Fn(usize) -> u64) -> ScoreKey<N> {
        let (mut key, mut at) = (ScoreKey::default(), 0);
        for (word, window) in key.0.iter_mut().zip(&self.0) {
            *word = window.read(load(at));
            at += usize::from(window.width);
        }
        key
    }

    /// Writes the start of a record. The windows must take the key.
    pub fn write(&self, key: ScoreKey<N>, mut record: &mut [u8]) {
        for (word, window) in key.0.into_iter().zip(&self.0) {
            let offset = record.split_off_mut(..usize::from(window.width)).expect("the record has room");
            bytes::write_head(offset, window.stored(word));
        }
    }

    /// The first word of a record, as a number that sorts like it. The windows must take the key.
    #[inline(always)]
    pub fn first_word(&self, key: ScoreKey<N>, body: &[u8]) -> u64 {
        let (mut first_word, mut bits) = (0, 0);
        for (word, window) in key.0.into_iter().zip(&self.0) {
            first_word |= window.stored(word).unbounded_shr(bits);
            bits += 8 * u32::from(window.width);
        }
        first_word | bytes::head(body).unbounded_shr(bits)
    }
}
