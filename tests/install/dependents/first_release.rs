//! A program written for 0.1.0. It must compile as it stands with every later release.

// Every name that release had.
#[allow(unused_imports)]
use zset::{
    AddFlags, Added, Aggregate, Allocator, BatchCounts, Direction, Encoding, Error, Field, IntStats, Iter,
    LexBound, List, MAX_DEADLINE, MAX_FIELDS, MAX_MEMBER_LEN, MAX_MEMBERS, MemberBuf, Operation, Options,
    Outcome, Query, Range, Repeats, Result, Score, ScoreType, ScoreValue, Stats, Ties, TypedList, TypedSet,
    ZSet,
};

unsafe extern "C" {
    safe fn zset_strerror(status: i32) -> *const u8;
}

fn main() -> zset::Result<()> {
    assert!(!zset_strerror(0).is_null());

    let mut set: ZSet = [("ada", 31.0), ("grace", 47.0)].into_iter().collect();
    set.insert("ken", 5.0)?;
    assert!(set.contains("ken") && set == set.clone());
    for (member, score) in set.iter().rev().take(3) {
        println!("{member} {score}");
    }
    println!("{} in the middle", set.range_by_score(5.0..40.0).count());
    Ok(())
}
