//! The Rust collection's methods, each beside its twin that is named after a command of Redis.

use crate::data::Data;
use crate::timing::cpu_ns;
use std::hint::black_box;
use zset_core::{AddFlags, BatchCounts, ZSet};

fn timed<T>(measure: &str, units: usize, work: impl FnOnce() -> T) -> T {
    let start = cpu_ns();
    let result = work();
    println!("ours {measure} {:.2}", (cpu_ns() - start) / units as f64);
    result
}

/// `twin_first` says which of each pair runs first.
pub fn collection(data: &Data, twin_first: bool) {
    let (len, entries) = (data.built.len(), || data.built.iter().map(|item| (item.member, item.score)));
    for is_twin in [twin_first, !twin_first] {
        let mut set = ZSet::new();
        timed(if is_twin { "add" } else { "insert" }, len, || {
            for (member, score) in entries() {
                let is_ok = if is_twin {
                    set.add(member, score).is_ok()
                } else {
                    black_box(set.insert(member, score)).is_ok()
                };
                assert!(is_ok);
            }
        });
    }
    for is_twin in [twin_first, !twin_first] {
        let set = timed(if is_twin { "add_batch" } else { "collect" }, len, || {
            if !is_twin {
                return entries().collect();
            }
            let mut set = ZSet::new();
            set.add_batch(entries(), AddFlags::NONE, &mut BatchCounts::default()).expect("there is memory");
            set
        });
        assert_eq!(set.len(), len);
    }

    let set: ZSet = entries().collect();
    timed("ends", 2 * len, || {
        for _ in 0..len {
            black_box(&black_box(&set).first());
            black_box(&black_box(&set).last());
        }
    });
    timed("ends-by-iterator", 2 * len, || {
        for _ in 0..len {
            black_box(&black_box(&set).iter().next());
            black_box(&black_box(&set).iter().next_back());
        }
    });
}
