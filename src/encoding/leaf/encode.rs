//! The one encoder: picks the tightest format for some runs and writes them as a new leaf.
//!
//! It serves an insert that does not fit the format, split, merge and bulk build. Members stored outside pass to
//! the new leaf by pointer, so the caller frees the old leaves with [`Leaf::free_shell`].

use super::outside::MARK_INSIDE;
use super::run::{Parts, Run};
use super::window::Window;
use super::{Format, Leaf};
use crate::alloc::Heap;
use crate::bytes::{self, common_prefix};
use crate::error::Result;

pub(in crate::encoding) struct Plan<'a> {
    runs: &'a [Run<'a>],
    format: Format,
    len: usize,
    /// Any one member. The prefix is its first `prefix_len` bytes.
    sample: Parts<'a>,
    prefix_len: usize,
    suffix_bytes: usize,
}

fn bytes(parts: Parts<'_>) -> impl Iterator<Item = &u8> {
    parts.0.iter().chain(parts.1)
}

/// How many leading bytes all members of a run share.
fn shared_len(run: &Run) -> usize {
    let mut suffixes = run.all_suffixes();
    let mut shared = suffixes.next().map_or(&[][..], |first| run.tail(first));
    for suffix in suffixes {
        if shared.is_empty() {
            break;
        }
        shared = &shared[..common_prefix(shared, run.tail(suffix))];
    }
    run.prefix.len() + shared.len()
}

impl<'a> Plan<'a> {
    /// Plans a leaf for `runs`, which are in order and hold at least one entry between them.
    pub fn new(runs: &'a [Run<'a>]) -> Self {
        let filled = || runs.iter().filter(|run| run.len > 0);
        let (first, last) = filled().next().zip(filled().next_back()).expect("a leaf is never empty");
        let (min, max) = (first.key(0), last.key(last.len - 1));
        let varying = filled().fold(0, |bits, run| run.keys().fold(bits, |bits, key| bits | (key.0 - min.0)));
        let marked =
            filled().any(|run| run.format.marked && run.all_suffixes().any(|s| run.outside(s).is_some()));

        let sample = first.member(0);
        let shared_with_sample = |run: &Run| {
            let pairs = bytes(run.member(0)).zip(bytes(sample)).take(shared_len(run));
            pairs.take_while(|(a, b)| a == b).count()
        };
        let prefix_len = if marked { 0 } else { filled().map(shared_with_sample).min().unwrap_or(0) };

        let (mut len, mut suffix_bytes, mut shortest, mut longest) = (0, 0, usize::MAX, 0);
        for run in filled() {
            // What a suffix gains and loses on its way into the new format.
            let gain = run.prefix.len() + usize::from(marked);
            let loss = prefix_len + usize::from(run.format.marked);
            let (short, long) = match run.format.suffix_len {
                Some(len) => (len, len),
                None => {
                    run.lens[..run.len].iter().fold((u8::MAX, 0), |(a, b), &len| (a.min(len), b.max(len)))
                }
            };
            shortest = shortest.min(usize::from(short) + gain - loss);
            longest = longest.max(usize::from(long) + gain - loss);
            suffix_bytes += run.suffixes.len() + run.len * gain - run.len * loss;
            len += run.len;
        }
        let suffix_len = (shortest == longest).then_some(longest as u8);
        let format = Format { window: Window::covering(min, max, varying), marked, suffix_len };
        Self { runs, format, len, sample, prefix_len, suffix_bytes }
    }

    /// The bytes that the entries will take.
    pub fn payload(&self) -> usize {
        self.len * self.format.column_bytes() + self.suffix_bytes
    }

    /// Writes the leaf, with room for about `spare` more entries.
    pub fn encode(&self, heap: &mut Heap, spare: usize) -> Result<Leaf> {
        let room = self.suffix_bytes + spare * self.suffix_bytes.div_ceil(self.len);
        let mut leaf = Leaf::allocate(heap, self.format, self.prefix_len, self.len + spare, room)?;
        let (header, layout, body) = leaf.parts_mut();
        // Scores go first, since writing them spoils the bytes that follow.
        let mut index = 0;
        for run in self.runs {
            let at = layout.scores + index * usize::from(self.format.window.width);
            self.format.window.write_all(&mut body[at..], run.keys());
            index += run.len;
        }
        body[layout.prefix..layout.suffixes]
            .iter_mut()
            .zip(bytes(self.sample))
            .for_each(|(to, from)| *to = *from);

        let (columns, mut suffixes) = body.split_at_mut(layout.suffixes);
        let mut index = 0;
        for run in self.runs.iter().filter(|run| run.len > 0) {
            columns[index..][..run.len].copy_from_slice(&run.tags[..run.len]);
            if self.format.suffix_len.is_none() {
                let gain = (run.prefix.len() + usize::from(self.format.marked)) as u8;
                let loss = (self.prefix_len + usize::from(run.format.marked)) as u8;
                for (i, len) in columns[layout.lens + index..][..run.len].iter_mut().enumerate() {
                    *len = (run.suffix_len(i) as u8).wrapping_add(gain).wrapping_sub(loss);
                }
            }
            self.write_suffixes(run, &mut suffixes);
            index += run.len;
        }
        header.len = self.len as u16;
        header.suffix_bytes = self.suffix_bytes as u32;
        Ok(leaf)
    }

    fn write_suffixes(&self, run: &Run, out: &mut &mut [u8]) {
        let mut put = |bytes: &[u8]| {
            bytes::copy(out.split_off_mut(..bytes.len()).expect("the plan counted these bytes"), bytes);
        };
        if (run.format.marked, run.prefix.len()) == (self.format.marked, self.prefix_len) {
            return put(run.suffixes);
        }
        let unshared = run.prefix.get(self.prefix_len..).unwrap_or_default();
        let now_shared = self.prefix_len.saturating_sub(run.prefix.len());
        for suffix in run.all_suffixes() {
            if self.format.marked {
                put(&[MARK_INSIDE]);
            }
            if !unshared.is_empty() {
                put(unshared);
            }
            put(&run.tail(suffix)[now_shared..]);
        }
    }
}
