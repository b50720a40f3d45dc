//! Scores: their types, their values as users give them, and the keys that sets sort by.
//!
//! | File | Holds |
//! |---|---|
//! | [`score_type`] | Which fields a set's scores have, and how a type is written |
//! | [`value`] | A score of any type, and the Rust types that stand for one |
//! | [`key`] | Keys, which are all that the encodings see |
//! | [`convert`] | From a value to its key and back, and the rules that need both |

mod convert;
mod key;
mod score_type;
mod value;

pub use key::MAX_FIELDS;
pub use key::{ScoreKey, WIDE, WideKey, float_to_word, word_to_float};
pub(crate) use key::{ZERO, word_to_int};
pub use score_type::ScoreType;
pub(crate) use score_type::TypeName;
pub use score_type::{LONGEST_TYPE_NAME, Seq};
pub(crate) use value::zero_if_nan;
pub use value::{Field, Score, ScoreValue};
