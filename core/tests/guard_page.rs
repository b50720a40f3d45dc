//! Members that touch an unreadable page at either end, so that any load past them is a crash.

mod support;

use support::tape::{MEMBER_KINDS, TEXT, Tape, seeded_bytes};
use support::{all_options, entries, model::Model, restless_options};
use zset_core::Direction::Ascending;
use zset_core::internal::bare;
use zset_core::{AddFlags, BatchCounts, LexBound, Query, Range, ZSet};

/// A multiple of any page size.
const SPAN: usize = 1 << 16;

/// Memory between two unreadable spans.
fn guarded() -> &'static mut [u8] {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: the mapping is new, is never unmapped, and its middle is made writable before it is handed out.
    unsafe {
        let start = libc::mmap(std::ptr::null_mut(), 3 * SPAN, libc::PROT_NONE, flags, -1, 0);
        assert_ne!(start, libc::MAP_FAILED);
        assert_eq!(libc::mprotect(start.add(SPAN), SPAN, libc::PROT_READ | libc::PROT_WRITE), 0);
        std::slice::from_raw_parts_mut(start.add(SPAN).cast(), SPAN)
    }
}

#[test]
fn no_load_reads_outside_a_callers_member() {
    let memory = guarded();
    let uncompressed = (0..MEMBER_KINDS + 60).map(|kind| (kind, all_options()[kind % 3]));
    let compressed = [1, 4, TEXT].map(|kind| (kind, restless_options()));
    for (kind, options) in uncompressed.chain(compressed) {
        let bytes = seeded_bytes(kind as u64, 1 << 15);
        let tape = &mut Tape(&bytes);
        let (mut set, mut model) = (ZSet::with_options(&options).unwrap(), Model::default());
        if kind % 2 == 0 {
            set = bare::allowing_tiny(set);
        }
        for step in 0..600 {
            let mut wanted = tape.member(kind);
            // Each length of a member's start meets the patterns of the whole ones.
            if step % 5 == 0 {
                wanted.truncate(step / 5);
            }
            let start = if step % 4 == 0 { 0 } else { SPAN - wanted.len() };
            memory[start..][..wanted.len()].copy_from_slice(&wanted);
            let member = &memory[start..][..wanted.len()];

            assert_eq!(set.score(member), model.score(member));
            set.add(member, 1.0).unwrap();
            set.add_expiring([(member, 0.0)], AddFlags::NONE, 5, &mut BatchCounts::default()).unwrap();
            model.set(member, 0.0);
            assert_eq!((set.rank(member, Ascending), set.persist(member)), (model.rank(member), Some(5)));
            set.scores([member], |score| assert_eq!(score, Some(0.0)));
            let before = Query::new(Range::Lex(LexBound::Lowest, LexBound::Excluded(member)));
            assert_eq!(set.count(&before).ok(), model.rank(member));
            if step % 5 == 0 {
                assert_eq!(set.remove(member), model.remove(member));
            }
        }
        assert!(entries(&set) == model.sorted && set.verify().is_ok());
    }
}
