//! Redis's sorted sets: byte-string members ordered by `(score, member)`, with ranks.
//!
//! ```
//! use zset::{Direction, List, Query, Range, ZSet};
//!
//! let mut board = ZSet::new();
//! board.add(b"ada", 31.0)?;
//! board.add(b"grace", 47.0)?;
//! board.add(b"linus", 12.0)?;
//! assert_eq!(board.rank(b"ada", Direction::Descending), Some(1));
//!
//! let mut top = List::new();
//! board.range(&Query::new(Range::Rank(0, 1)).direction(Direction::Descending), &mut top)?;
//! assert_eq!(top.iter().collect::<Vec<_>>(), [(&b"grace"[..], 47.0), (&b"ada"[..], 31.0)]);
//! # Ok::<(), zset::Error>(())
//! ```
//!
//! A [`TypedSet`] has scores that are exact integers, have several fields, or break ties by arrival.
//!
//! Lack of memory is an [`Error`], never an abort. The C API is described by `include/zset.h`.
// The set has some methods only for the module.
#![cfg_attr(not(feature = "module"), allow(dead_code, unused_imports))]

mod alloc;
mod bytes;
mod capi;
mod encoding;
mod error;
mod hash;
#[cfg(feature = "module")]
mod module;
mod score;
mod set;
mod simd;

pub use alloc::Allocator;
pub use encoding::{Direction, Encoding, MAX_MEMBER_LEN, MAX_MEMBERS};
pub use error::{Error, Result};
pub use score::{Field, MAX_FIELDS, Score, ScoreType, ScoreValue};
pub use set::{
    AddFlags, Added, Aggregate, BatchCounts, IntStats, LexBound, List, MAX_DEADLINE, Options, Outcome, Query,
    Range, Repeats, Stats, Ties, TypedList, TypedSet, ZSet,
};
