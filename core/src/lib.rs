//! Redis's sorted sets: byte-string members ordered by `(score, member)`, with ranks.
//!
//! ```
//! use zset_core::ZSet;
//!
//! let mut board: ZSet = [("ada", 31.0), ("grace", 47.0)].into_iter().collect();
//! board.extend([("ken", 5.0)]);
//! board.increment("ken", 7.0)?;
//! assert!(board.contains("ken") && board == board.clone());
//! assert_eq!(board.range_by_score(10.0..40.0).count(), 2);
//!
//! for (member, score) in board.iter().rev().take(3) {
//!     println!("{member}: {score}");
//! }
//! # Ok::<(), zset_core::Error>(())
//! ```
//!
//! [`ZSet`]'s methods are those of [`TypedSet`], which can also have scores that are exact integers, have several
//! fields, or break ties by arrival. They come in two kinds:
//!
//! * A collection's, such as [`insert`](TypedSet::insert), [`get`](TypedSet::get) and [`iter`](TypedSet::iter). These
//!   take a member as `&str`, `String` or bytes.
//! * Redis's, such as [`add_with`](TypedSet::add_with), [`range`](TypedSet::range) and [`union`](TypedSet::union).
//!   These take `&[u8]`, and copy results into a [`List`] that can be reused.
//!
//! Lack of memory in a set is an [`Error`], never an abort. A trait that cannot return one panics, and says which
//! method does not. The feature `serde` adds `Serialize` and `Deserialize`.

mod alloc;
mod bytes;
mod encoding;
mod error;
mod hash;
#[doc(hidden)]
pub mod internal;
mod score;
mod set;
mod simd;

pub use alloc::Allocator;
pub use encoding::{Direction, Encoding, MAX_MEMBER_LEN, MAX_MEMBERS};
pub use error::{Error, Result};
pub use score::{Field, MAX_FIELDS, Score, ScoreType, ScoreValue};
pub use set::collection;
pub use set::{
    AddFlags, Added, Aggregate, BatchCounts, Cursor, GeoArea, GeoQuery, IntStats, Iter, LexBound, List,
    MAX_DEADLINE, MemberBuf, Operation, Options, Outcome, Position, Query, Range, Repeats, Stats, Ties,
    TypedList, TypedSet, ZSet,
};
