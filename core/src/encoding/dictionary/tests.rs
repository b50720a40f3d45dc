//! Codes against the members that they were made from.

use super::{
    Code, CodeRoom, Dictionary, LONGEST_CODED, Learner, MOST_PHRASES, ROOM_TO_DECODE, VERBATIM, WITH_DIGITS,
    WITH_HASH,
};
use crate::alloc::Alloc;
use crate::hash::Member;
use rand::{RngExt, SeedableRng, rngs::SmallRng};
use std::collections::BTreeSet;
use std::mem::MaybeUninit;

fn learn(mut next_member: impl FnMut() -> Vec<u8>, most_phrases: usize) -> Dictionary {
    let mut learner =
        Learner::new(Alloc::default(), super::Goal { most_phrases, fewest_tokens: 8000 }).unwrap();
    while !learner.is_in_last_round() {
        while !learner.has_seen_enough() {
            learner.observe(&next_member());
        }
        learner.next_round().unwrap();
    }
    learner.finish()
}

fn code_of(dictionary: &Dictionary, member: &[u8]) -> Vec<u8> {
    dictionary.encode(Member::new(member), &mut CodeRoom::new()).concat()
}

/// Words from a few letters, so that many phrases start with each other, and runs of every length between them.
fn mixed_member(rng: &mut SmallRng, letters: &[u8]) -> Vec<u8> {
    let mut member = Vec::new();
    let len = [0, 1, 7, 31, 32, 33, 80, 251, 900, LONGEST_CODED, LONGEST_CODED + 1][rng.random_range(0..11)];
    let digits_one_in = [1, 3, 1000][rng.random_range(0..3)];
    while member.len() < len {
        if rng.random_ratio(1, digits_one_in) {
            member.extend((0..rng.random_range(1..70)).map(|_| b"0123456789abcdef"[rng.random_range(0..16)]));
        }
        let mut word = SmallRng::seed_from_u64(rng.random_range(0..40));
        member.extend((0..word.random_range(1..50)).map(|_| letters[word.random_range(0..letters.len())]));
        member.truncate(member.len() - rng.random_range(0..2));
    }
    member.truncate(len);
    member
}

#[test]
fn every_member_comes_back_from_its_code() {
    let (rng, mut headers) = (&mut SmallRng::seed_from_u64(1), BTreeSet::new());
    let alphabets =
        [&b"xy"[..], b"\0\x01\xff", b"/09:`afgAF", b"\0\x10 0@P`p\x80\xf0\xfe", b"the quick brown fox"];
    for (letters, most_phrases) in alphabets.into_iter().zip([3, 64, 500, MOST_PHRASES, 1000]) {
        let dictionary = learn(|| mixed_member(rng, letters), most_phrases);
        for number in 0..600 {
            // Half of them are nothing like those that it has learned from.
            let member = mixed_member(rng, if number % 2 == 0 { letters } else { alphabets[number % 5] });
            let code = code_of(&dictionary, &member);
            headers.insert(
                code.first().map(|&first| if first >= WITH_HASH { first } else { first / WITH_DIGITS }),
            );

            dictionary.with_member(Code::new(&code), |decoded| assert_eq!(decoded, member));
            assert!(Code::new(&code).hash().is_none_or(|hash| hash == Member::new(&member).hash));
            // What follows a code must have no effect on it.
            let block = [&code[..], &[0xee; 40]].concat();
            let mut codes = [&block[..code.len()]; 3];
            let mut room = [MaybeUninit::uninit(); ROOM_TO_DECODE];
            let count = dictionary.decode_some(&mut codes, &block, &mut room);
            assert!(count > 0 && codes[..count].iter().all(|decoded| *decoded == member));
        }
    }
    assert_eq!(headers, [None, Some(0), Some(1), Some(WITH_HASH), Some(VERBATIM)].into());
}

#[test]
fn a_member_is_cut_at_the_longest_phrase_that_it_starts_with() {
    let (rng, mut long_matches) = (&mut SmallRng::seed_from_u64(2), 0);
    for letters in [&b"xy"[..], b"x\0yz"] {
        let dictionary = learn(|| mixed_member(rng, letters), 1000);
        let table = dictionary.phrases.table();
        let phrases: Vec<_> = dictionary.phrases.tokens().map(|token| table.bytes_of(token)).collect();
        for _ in 0..40 {
            let (member, mut at) = (mixed_member(rng, letters), 0);
            dictionary.cut(&member, |token, _, len| {
                let matching = phrases.iter().filter(|phrase| member[at..].starts_with(phrase));
                let longest = matching.map(|phrase| phrase.len()).max().unwrap_or(1);
                assert!(token.is_run() || len == longest && table.bytes_of(token) == &member[at..at + len]);
                long_matches += usize::from(!token.is_run() && len > 16);
                at += len;
                true
            });
            assert_eq!(at, member.len());
        }
    }
    assert!(long_matches > 100);
}

#[test]
fn a_time_that_has_moved_on_costs_only_its_new_digits() {
    let job = |time: u32| format!("{{\"queue\":\"default\",\"created_at\":{time}}}").into_bytes();
    let rng = &mut SmallRng::seed_from_u64(3);
    let dictionary = learn(|| job(1_790_000_000 + rng.random_range(0..100)), 500);
    let (then, later) =
        (code_of(&dictionary, &job(1_790_000_050)), code_of(&dictionary, &job(1_823_456_789)));
    // Nine digits, their header and their token take nine bytes.
    assert!(then.len() <= 6 && later.len() <= then.len() + 12, "{then:?} and {later:?}");
}
