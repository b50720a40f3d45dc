//! Looking at samples of a tree's members.

use crate::encoding::btree::Tree;
use crate::encoding::dictionary::{LONGEST_CODED, Learner};
use crate::encoding::leaf::{Leaf, Slot};

/// Neighbours are cheap to reach, but are often alike. So a sample takes this many at each place.
const NEIGHBOURS: usize = 4;
const PLACES_IN_A_SURVEY: usize = 32;

/// Picks ranks that are spread evenly, however many are asked for.
pub(super) struct Sampler(u32);

impl Sampler {
    pub fn new() -> Self {
        Self(0)
    }

    /// Each step goes on by the golden ratio of the whole.
    fn next_rank(&mut self, len: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9);
        ((u64::from(self.0) * len as u64) >> 32) as usize
    }
}

/// Estimates for a whole tree. *Text* is the members that a dictionary could be for: not the IDs whose digits a leaf has
/// packed, and not those that are too long to code.
#[derive(Clone, Copy, Default)]
pub(super) struct Survey {
    /// The bytes in all members.
    pub all_bytes: usize,
    /// The number of members that are text, the bytes in them, and the bytes that they take as they are stored.
    pub text_members: usize,
    pub text_bytes: usize,
    pub stored_bytes: usize,
    pub is_partly_compressed: bool,
}

impl Survey {
    /// The bytes that the text takes, for each of its own.
    pub fn share_stored(&self) -> f64 {
        self.stored_bytes as f64 / self.text_bytes.max(1) as f64
    }
}

impl<const N: usize> Tree<N> {
    /// Shows `visit` a few neighbouring members at the sampler's next place, and whether each is text.
    fn sample(&self, sampler: &mut Sampler, mut visit: impl FnMut(&Leaf<N>, Slot, &[u8], bool)) {
        let (id, rank) = self.select(sampler.next_rank(self.len));
        let leaf = &self.leaves[id].leaf;
        // Going round at the leaf's end gives each of its members the same chance.
        for slot in (rank..rank + NEIGHBOURS).map(|rank| leaf.slot_at(rank % leaf.len())) {
            leaf.members().with(slot, |member| {
                visit(leaf, slot, member, !leaf.packs_digits() && member.len() <= LONGEST_CODED);
            });
        }
    }

    pub(super) fn survey(&self) -> Survey {
        let (mut sampler, mut sums) = (Sampler::new(), Survey::default());
        for _ in 0..PLACES_IN_A_SURVEY {
            self.sample(&mut sampler, |leaf, slot, member, is_text| {
                sums.all_bytes += member.len().min(LONGEST_CODED);
                sums.is_partly_compressed |= leaf.dictionary().is_some();
                if is_text {
                    sums.text_members += 1;
                    sums.text_bytes += member.len();
                    sums.stored_bytes += leaf.bytes_of_member(slot);
                }
            });
        }
        let scaled = |sum: usize| sum.saturating_mul(self.len) / (PLACES_IN_A_SURVEY * NEIGHBOURS);
        Survey {
            all_bytes: scaled(sums.all_bytes),
            text_members: scaled(sums.text_members),
            text_bytes: scaled(sums.text_bytes),
            stored_bytes: scaled(sums.stored_bytes),
            ..sums
        }
    }

    /// Adds to the learner's sample, and says how much work that was.
    pub(super) fn show_some_members(&self, sampler: &mut Sampler, learner: &mut Learner) -> usize {
        /// Finding a member costs as much as this many tokens.
        const FINDING: usize = 4;
        let mut work = 0;
        self.sample(sampler, |_, _, member, is_text| {
            work += FINDING + if is_text { learner.observe(member) } else { learner.pass_over() };
        });
        work
    }
}
