//! Learning a pattern of digits.
//!
//! It grows from one member, the *seed*. At first all of the seed is constant. Each other member then meets one of
//! three cases:
//!
//! 1. The pattern takes it already.
//! 2. It widens the [`Template`], as turning constants into digits is enough to take it.
//! 3. It is *odd*. Too many of those end the attempt.
//!
//! ```text
//! user:1042   the seed        user:1042
//! user:1977   widens it to    user:1###
//! admin       is odd
//! user:85     widens it to    user:##?? (two to four digits)
//! ```

use super::Choice;
use super::template::Template;
use crate::encoding::leaf::MAX_SLOTS;
use crate::encoding::leaf::entry::Entry;
use crate::encoding::leaf::members::Format;

/// What the first pass found out about the entries, which it counts from the seed on.
struct Findings {
    is_odd: [bool; MAX_SLOTS],
    /// The entries after this one have met the pattern in its final form.
    last_widened: usize,
}

/// The pattern of digits that grows from the entry at `seed`, unless too many members are odd.
pub(super) fn with_digits<'a, const N: usize>(entries: &[Entry<'a, N>], seed: usize) -> Option<Choice<'a>> {
    let mut findings = Findings { is_odd: [false; _], last_widened: 0 };
    let mut choice = grow_pattern(entries, seed, &mut findings)?;
    let odd_count = add_odd_members(&mut choice, entries, seed, &findings);
    (odd_count <= most_odd(entries.len())).then_some(choice)
}

fn most_odd(count: usize) -> usize {
    count / 4
}

/// All entries, starting at the seed and wrapping round.
#[inline(always)]
fn from_seed<T>(entries: &[T], seed: usize) -> impl Iterator<Item = (usize, &T)> {
    entries[seed..].iter().chain(&entries[..seed]).enumerate()
}

/// The first pass, which widens the pattern for each member that it can.
#[inline(always)]
fn grow_pattern<'a, const N: usize>(
    entries: &[Entry<'a, N>],
    seed: usize,
    findings: &mut Findings,
) -> Option<Choice<'a>> {
    let mut template = Template::new(entries[seed].short_member()?);
    let mut choice: Option<Choice> = None;
    let mut odd_count = 0;
    for (index, entry) in from_seed(entries, seed).skip(1) {
        if choice.as_ref().is_some_and(|choice| takes(choice, entry)) {
            continue;
        }
        if let Some(wider) = entry.short_member().and_then(|member| template.widened(member)) {
            choice = Some(wider.compile());
            findings.last_widened = index;
            template = wider;
            continue;
        }
        findings.is_odd[index] = true;
        odd_count += 1;
        // The second test gives up on text after a few members.
        if odd_count > most_odd(entries.len()) || odd_count > 2 + index / 2 {
            return None;
        }
    }
    choice
}

/// The second pass, which gives the odd members their tails and counts them. The finished pattern has the last word
/// on which are odd, so it is asked again about those that met an earlier one.
#[inline(always)]
fn add_odd_members<const N: usize>(
    choice: &mut Choice,
    entries: &[Entry<N>],
    seed: usize,
    findings: &Findings,
) -> usize {
    let mut odd_count = 0;
    for (index, entry) in from_seed(entries, seed) {
        let is_odd =
            if index <= findings.last_widened { !takes(choice, entry) } else { findings.is_odd[index] };
        if is_odd {
            odd_count += 1;
            choice.tail_bytes += entry.marked_tail_len();
            choice.format = Format::MarkedIds;
        }
    }
    odd_count
}

/// Whether a pattern of digits packs this member.
fn takes<const N: usize>(choice: &Choice, entry: &Entry<N>) -> bool {
    let pattern = choice.pattern();
    let middle = entry.short_member().and_then(|member| pattern.middle(member));
    middle.is_some_and(|middle| pattern.pack(middle, &mut [0; _]).is_some())
}
