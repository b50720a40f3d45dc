//! The dump format, against dumps written here from its specification and against the committed fixtures.

mod support;

use std::sync::atomic::Ordering::Relaxed;
use support::{Entry, all_options, entries, framed, ledger::Ledger, numbered};
use zset_core::{AddFlags, Error, Options, Score, TypedSet, ZSet};

fn varint(value: u64) -> Vec<u8> {
    if value < 128 { vec![value as u8] } else { [vec![value as u8 | 128], varint(value >> 7)].concat() }
}

fn stream(count: u64, entries: &[Entry]) -> Vec<u8> {
    let entry =
        |(member, score): &Entry| [&score.to_le_bytes(), &varint(member.len() as u64)[..], member].concat();
    [varint(count), entries.iter().flat_map(entry).collect()].concat()
}

fn deadlines(times: &[(&[u8], u64)]) -> Vec<u8> {
    stream(
        times.len() as u64,
        &times.iter().map(|&(member, time)| (member.to_vec(), f64::from_bits(time))).collect::<Vec<_>>(),
    )
}

const DEADLINES: [(&[u8], u64); 3] =
    [(b"top", 0), (b"", 1_800_000_000_000), (b"player:007", 1_800_000_000_000)];

fn restore(bytes: &[u8]) -> Result<Vec<Entry>, Error> {
    ZSet::restore(bytes, &Options::new()).map(|set| entries(&set))
}

fn fixture_entries() -> Vec<Entry> {
    let mut all = vec![(vec![0, 255, 10], f64::NEG_INFINITY), (vec![], -1.5), (vec![b'x'; 17_000], 5e-324)];
    all.extend((1..=200).map(|i| (format!("player:{i:03}").into_bytes(), f64::from((i + 1) / 2))));
    all.push((b"top".to_vec(), f64::INFINITY));
    all
}

#[test]
fn every_encoding_writes_the_specified_bytes() {
    let all = fixture_entries();
    for options in all_options() {
        let (mut set, mut dump) = (ZSet::with_options(&options).unwrap(), Vec::new());
        all.iter().rev().for_each(|(member, score)| assert!(set.add(member, *score).is_ok()));
        DEADLINES
            .iter()
            .for_each(|&(member, time)| assert!(set.expire(member, time, AddFlags::NONE).is_ok()));
        set.dump(&mut dump).unwrap();
        let by_rank = [DEADLINES[1], DEADLINES[2], DEADLINES[0]];
        assert!(
            dump == framed(3, &[varint(0), stream(all.len() as u64, &all), deadlines(&by_rank)].concat())
        );
    }
}

#[test]
fn the_fixture_of_version_1_loads() {
    assert_eq!(restore(include_bytes!("../../tests/fixtures/v1.zset")), Ok(fixture_entries()));
}

#[test]
fn the_fixture_of_version_2_loads() {
    let set = ZSet::restore(&include_bytes!("../../tests/fixtures/v2.zset")[..], &Options::new()).unwrap();
    assert_eq!(entries(&set), fixture_entries());
    assert!(DEADLINES.iter().all(|&(member, time)| set.deadline(member) == Some(time)));
}

const TYPE: &str = "int#-float#-seq";

/// In the set's order. The ties are not in that of their members.
fn typed_fixture_entries() -> Vec<(Vec<u8>, (i64, f64))> {
    let mut all = vec![(b"least".to_vec(), (i64::MIN, f64::INFINITY)), (vec![], (i64::MIN, -0.5))];
    all.extend(
        (0..200).map(|i| (format!("player:{:03}", i * 37 % 200).into_bytes(), ((1 << 53) + i / 7, 3.5))),
    );
    all.push((b"top".to_vec(), (i64::MAX, f64::NEG_INFINITY)));
    all
}

fn typed_stream(name: &str, entries: &[(Vec<u8>, (i64, f64))]) -> Vec<u8> {
    let mut bytes = [varint(name.len() as u64), name.into(), varint(entries.len() as u64)].concat();
    for (member, (int, float)) in entries {
        bytes.extend(
            [&int.to_le_bytes(), &float.to_le_bytes(), &varint(member.len() as u64)[..], member].concat(),
        );
    }
    bytes
}

#[test]
fn a_typed_set_writes_the_specified_bytes_which_are_the_fixture_of_version_3() {
    let (all, by_rank) = (typed_fixture_entries(), [DEADLINES[1], DEADLINES[2], DEADLINES[0]]);
    let specified = framed(3, &[typed_stream(TYPE, &all), deadlines(&by_rank)].concat());
    for options in all_options() {
        let (mut set, mut dump) = (TypedSet::with_type(TYPE.parse().unwrap(), &options).unwrap(), Vec::new());
        all.iter().rev().for_each(|(member, score)| _ = set.add(member, *score).unwrap());
        DEADLINES.iter().for_each(|&(member, time)| _ = set.expire(member, time, AddFlags::NONE).unwrap());
        set.dump(&mut dump).unwrap();
        assert!(dump == specified);
    }
}

#[test]
fn the_fixture_of_version_3_loads() {
    let set =
        TypedSet::<Score>::restore(&include_bytes!("../../tests/fixtures/v3.zset")[..], &Options::new())
            .unwrap();
    let expected: Vec<_> =
        typed_fixture_entries().into_iter().map(|(member, score)| (member, score.into())).collect();
    assert_eq!((set.score_type().to_string(), support::typed::entries(&set)), (TYPE.into(), expected));
    assert!(DEADLINES.iter().all(|&(member, time)| set.deadline(member) == Some(time)));
}

#[test]
fn wrong_types_and_wrong_typed_entries_are_refused() {
    let entry = |member: &[u8], int, float| (member.to_vec(), (int, float));
    let (a, b) = (entry(b"a", 1, 2.0), entry(b"b", 1, 2.0));
    let streams = [
        typed_stream("int#-double", &[]),
        typed_stream(&"int#".repeat(9), &[]),
        typed_stream("int", std::slice::from_ref(&a)),
        typed_stream(TYPE, &[entry(b"a", 1, f64::NAN)]),
        typed_stream(TYPE, &[a.clone(), entry(b"b", 1, 3.0)]),
        typed_stream(TYPE, &[a.clone(), b.clone(), a.clone()]),
        typed_stream("int#-float", &[b, a]),
    ];
    for (options, stream) in
        all_options().into_iter().flat_map(|options| streams.iter().map(move |it| (options, it)))
    {
        let dump = framed(3, &[stream, &varint(0)[..]].concat());
        assert_eq!(TypedSet::<Score>::restore(&dump[..], &options).err(), Some(Error::Corrupt));
    }
}

/// Leaves are encoded before the repeat is noticed, so each format of a leaf meets members that are not distinct.
#[test]
fn repeated_members_of_every_shape_are_refused() {
    let shapes: [fn(usize) -> String; 7] = [
        |number| "-".repeat(number % 300) + &"+".repeat(number / 300),
        |number| format!("{number}"),
        |number| format!("user:{number:06}:x"),
        |number| {
            format!("{:032x}", (number as u128 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835))
        },
        |number| format!("{}@example.org", format!("{number}").replace('1', "one").replace('2', "two")),
        |number| format!(r#"{{"class":"SendWelcomeMail","queue":"default","args":[{number}],"retry":true}}"#),
        |number| format!("{number}{}", "long".repeat(100)),
    ];
    // The length of the set, the ranks that hold repeats, and how many members take turns there.
    let runs = [
        (2, 0..2, 1),
        (30, 0..30, 1),
        (43, 0..3, 1),
        (43, 21..43, 1),
        (200, 0..200, 1),
        (200, 0..200, 2),
        (3_000, 0..3_000, 1),
        (3_000, 1_000..2_500, 1),
        (3_000, 2_990..3_000, 3),
    ];
    for (shape, (len, repeats, turns)) in
        shapes.iter().flat_map(|shape| runs.iter().map(move |run| (shape, run)))
    {
        let number_at = |rank| if repeats.contains(&rank) { repeats.start + rank % turns } else { rank };
        let all: Vec<Entry> =
            (0..*len).map(|rank| (shape(number_at(rank)).into_bytes(), rank as f64)).collect();
        let dump = framed(1, &stream(*len as u64, &all));
        for options in all_options() {
            let error = ZSet::restore(&dump[..], &options).err();
            assert_eq!(error, Some(Error::Corrupt), "{} at {repeats:?} of {len}", shape(1));
        }
    }
}

#[test]
fn wrong_deadlines_are_refused() {
    let scores = stream(2, &[(b"a".to_vec(), 1.0), (b"b".to_vec(), 2.0)]);
    let cases: [&[(&[u8], u64)]; 4] =
        [&[(b"c", 1)], &[(b"a", 2), (b"b", 1)], &[(b"a", 1), (b"a", 2)], &[(b"a", 1 << 63)]];
    for list in cases.map(deadlines).into_iter().chain([vec![], varint(1)]) {
        assert_eq!(restore(&framed(2, &[scores.clone(), list].concat())), Err(Error::Corrupt));
    }
}

#[test]
fn every_truncation_and_every_flipped_bit_is_refused() {
    let mut dump = Vec::new();
    numbered(&Options::new(), 40).dump(&mut dump).unwrap();
    for at in 0..dump.len() {
        assert_eq!(restore(&dump[..at]), Err(Error::Corrupt));
        for bit in 0..8 {
            let mut damaged = dump.clone();
            damaged[at] ^= 1 << bit;
            assert_eq!(restore(&damaged), Err(Error::Corrupt));
        }
    }
}

#[test]
fn wrong_contents_under_a_right_checksum_are_refused_in_little_memory() {
    let good: Vec<Entry> = (0..300).map(|i| (format!("m{i}").into_bytes(), f64::from(i))).collect();
    for (options, len) in all_options().into_iter().flat_map(|options| [(options, 5), (options, 300)]) {
        let (good, count) = (&good[..len], len as u64);
        let ending_in =
            |member: &[u8], score| stream(count + 1, &[good, &[(member.to_vec(), score)]].concat());
        let streams = [
            ending_in(b"low", -1.0),
            ending_in(b"a", len as f64 - 1.0),
            ending_in(b"m1", 1e9),
            ending_in(&good[len - 1].0, good[len - 1].1),
            ending_in(b"nan", f64::NAN),
            stream(count - 1, good),
            stream(count + 1, good),
            stream(u32::MAX.into(), good),
            stream(1 << 32, good),
            [varint(1), vec![0; 8], varint(500 << 20)].concat(),
            vec![],
        ];
        for stream in streams {
            let ledger = Ledger::default();
            let result = ZSet::restore(&framed(1, &stream)[..], &options.allocator(ledger.allocator()));
            assert_eq!(result.err(), Some(Error::Corrupt));
            assert!(ledger.live() == 0 && ledger.peak.load(Relaxed) < 64 << 10);
        }
    }
    assert_eq!(restore(&framed(99, &stream(0, &[]))), Err(Error::UnknownVersion));
}

#[test]
fn dumps_can_follow_each_other_in_one_stream() {
    let (sets, mut bytes) = ([0, 3000, 7].map(|count| numbered(&Options::new(), count)), Vec::new());
    sets.iter().for_each(|set| set.dump(&mut bytes).unwrap());
    let mut reader = &bytes[..];
    for set in &sets {
        assert_eq!(entries(&ZSet::restore(&mut reader, &Options::new()).unwrap()), entries(set));
    }
    assert!(reader.is_empty());
}
