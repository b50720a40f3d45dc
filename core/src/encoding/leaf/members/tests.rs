//! Each format against a sorted list of the same members.

use super::Format;
use crate::alloc::{Alloc, Heap};
use crate::encoding::leaf::{Arrangement, Blueprint, Leaf, Slots, Staged};
use crate::score::ScoreKey;

/// All members have this key, so that their order is that of their bytes.
const KEY: ScoreKey<1> = ScoreKey([7]);

/// Makes a leaf of `members`, and checks that it takes `format` and gives the list's answers.
fn check(format: Format, members: impl Iterator<Item = String>) {
    let mut members: Vec<Vec<u8>> = members.map(String::into_bytes).collect();
    members.sort();
    let mut heap = Heap::new(Alloc::default());
    let mut staged = Staged::new(heap.alloc, members.len()).unwrap();
    members.iter().for_each(|member| staged.push(member, KEY).unwrap());
    let blueprint = Blueprint { arrangement: Arrangement::Slotted, capacity: members.len(), model: None };
    // SAFETY: the allocator is the same, and `encode` makes no leaf if it fails.
    let leaf = unsafe { staged.hand_over(&mut heap, |heap, entries| Leaf::encode(heap, entries, blueprint)) };
    let leaf = leaf.unwrap();

    assert_eq!((leaf.format, leaf.verify()), (format, Ok(())));
    check_reading(&leaf, &members);
    check_comparing(&leaf, &members);

    // SAFETY: the leaf is from this heap, and is the only one.
    unsafe { leaf.free(&mut heap) };
    assert_eq!(heap.used(), 0);
}

fn check_reading(leaf: &Leaf<1>, members: &[Vec<u8>]) {
    let mut walked = Vec::new();
    leaf.for_each(0..leaf.len(), |_, member| walked.push(member.to_vec()));
    assert_eq!(walked, members);
    for (rank, member) in members.iter().enumerate() {
        assert_eq!(&leaf.members().with(leaf.slot_at(rank), <[u8]>::to_vec), member);
    }
}

fn check_comparing(leaf: &Leaf<1>, members: &[Vec<u8>]) {
    let longest = members.iter().map(Vec::len).max().unwrap();
    assert!(leaf.members().are_within(longest) && !leaf.members().are_within(longest - 1));

    let mut later_slots = Slots::default();
    for (rank, member) in members.iter().enumerate().rev() {
        let slot = leaf.slot_at(rank);
        later_slots.add(slot);
        let next_three = &leaf.used_slots()[rank..members.len().min(rank + 3)];
        assert_eq!(&leaf.members().least::<3>(later_slots)[..], next_three);

        let (longer, shorter) = ([member, &b"0"[..]].concat(), &member[..member.len() - 1]);
        for probe in [member, &longer, shorter, &member[1..], &members[0]] {
            assert_eq!(leaf.members().holds(slot, probe), probe == member);
            assert_eq!(leaf.lower_bound(KEY, probe), members.partition_point(|other| &other[..] < probe));
        }
    }
}

/// Sixty members, of which each has another number.
fn numbered(member: impl Fn(usize) -> String) -> impl Iterator<Item = String> {
    (0..60).map(move |nth| member(nth * nth * 7919 + nth))
}

/// A number in letters that are no digits.
fn letters(number: usize, width: usize) -> String {
    format!("{number:0width$}").bytes().map(|digit| char::from(digit - b'0' + b'k')).collect()
}

fn odd_and_long() -> [String; 3] {
    ["admin".into(), "zed".into(), "long ".repeat(60)]
}

#[test]
fn ids_give_the_answers_of_a_list() {
    check(Format::Ids, numbered(|number| format!("player:{number:08}")));
    check(Format::Ids, numbered(|number| format!("{number:016x}-{:016x}", number * 31)));
    check(Format::Ids, numbered(|number| format!("https://example.org/users/{number}.json")));
}

#[test]
fn ids_among_odd_and_long_members_give_the_answers_of_a_list() {
    check(Format::MarkedIds, numbered(|number| format!("player:{number}")).chain(odd_and_long()));
}

#[test]
fn members_of_one_length_give_the_answers_of_a_list() {
    check(Format::Fixed, numbered(|number| letters(number, 8)));
    check(
        Format::Fixed,
        numbered(|number| format!("<{}{}>", letters(number % 2, 1).repeat(9), letters(number, 8))),
    );
}

#[test]
fn text_gives_the_answers_of_a_list() {
    check(Format::Text, numbered(|number| letters(number, 1)));
    check(Format::Text, numbered(|number| format!("/usr/{}", letters(number, 1))));
    check(Format::Text, numbered(|number| format!("{}@example.org", letters(number, 1))));
}

#[test]
fn text_among_odd_and_long_members_gives_the_answers_of_a_list() {
    let paths = numbered(|number| format!("/usr/share/{}", letters(number, 1)));
    check(Format::MarkedText, paths.chain(odd_and_long()));
}
