//! Learning what members that are no IDs have in common: a prefix, a suffix, or a length.

use super::{Choice, MIN_SAMPLE};
use crate::bytes::{common_prefix, common_suffix};
use crate::encoding::leaf::INSIDE_MAX;
use crate::encoding::leaf::entry::Entry;
use crate::encoding::leaf::members::Format;
use crate::encoding::leaf::pattern::{Body, Outline, max_fixed};

/// The pattern of the prefix and the suffix that all members share. A long member among them leaves it empty.
pub(super) fn plain<'a, const N: usize>(entries: &[Entry<'a, N>]) -> Choice<'a> {
    if entries.iter().any(|entry| entry.outside().is_some()) {
        let tail_bytes = entries.iter().map(Entry::marked_tail_len).sum();
        return Choice { tail_bytes, ..Choice::new(Format::MarkedText, Outline::TEXT, &[], &[]) };
    }

    let first = entries[0].member;
    let (mut prefix, mut suffix) = (first, if entries.len() < MIN_SAMPLE { &[] } else { first });
    let (mut shortest, mut longest, mut total) = (usize::MAX, 0, 0);
    for &Entry { member, .. } in entries {
        if !prefix.is_empty() {
            prefix = &prefix[..common_prefix(prefix, member)];
        }
        if !suffix.is_empty() {
            suffix = &suffix[suffix.len() - common_suffix(suffix, member)..];
        }
        (shortest, longest) = (shortest.min(member.len()), longest.max(member.len()));
        total += member.len();
    }
    // In the shortest member, the two may overlap.
    let suffix = &suffix[suffix.len().saturating_sub(shortest - prefix.len())..];

    let affix_len = prefix.len() + suffix.len();
    if shortest == longest && longest - affix_len <= max_fixed(N) {
        let outline = Outline { body: Body::Fixed, longest: (longest - affix_len) as u8, ..Outline::TEXT };
        return Choice::new(Format::Fixed, outline, prefix, suffix);
    }
    let tail_bytes = total - entries.len() * affix_len;
    Choice { tail_bytes, ..Choice::new(Format::Text, Outline::TEXT, prefix, suffix) }
}

/// The pattern of text with the prefix that saves the most, where that is well over the `common` one of all members.
pub(super) fn with_usual_prefix<'a, const N: usize>(
    entries: &[Entry<'a, N>],
    common: usize,
) -> Option<Choice<'a>> {
    let seed = typical_member(entries, common)?;
    let (prefix, saving) = best_prefix(entries, seed);
    let tail_bytes = entries.iter().map(Entry::marked_tail_len).sum::<usize>() - saving;
    Some(Choice { tail_bytes, ..Choice::new(Format::MarkedText, Outline::TEXT, prefix, &[]) })
}

/// A member that shares well over `common` bytes with another. If most members have such a prefix, then some pair
/// among five of them is likely to.
fn typical_member<'a, const N: usize>(entries: &[Entry<'a, N>], common: usize) -> Option<&'a [u8]> {
    let probe = |nth: usize| entries[nth * (entries.len() - 1) / 4].short_member().unwrap_or_default();
    let pairs = (0..5).map(|nth| (common_prefix(probe(nth), probe((nth + 2) % 5)), probe(nth)));
    let (shared, member) = pairs.max_by_key(|&(shared, _)| shared)?;
    (shared > common + 2).then_some(member)
}

/// The prefix of `seed` that saves the most bytes over all members, and how many those are.
fn best_prefix<'a, const N: usize>(entries: &[Entry<N>], seed: &'a [u8]) -> (&'a [u8], usize) {
    let mut sharing_exactly = [0u8; INSIDE_MAX + 1];
    for member in entries.iter().filter_map(Entry::short_member) {
        sharing_exactly[common_prefix(seed, member)] += 1;
    }
    let (mut sharing, mut best_len, mut best_saving) = (0, 0, 0);
    for len in (1..=seed.len()).rev() {
        sharing += usize::from(sharing_exactly[len]);
        if len * sharing > best_saving {
            (best_len, best_saving) = (len, len * sharing);
        }
    }
    (&seed[..best_len], best_saving)
}
