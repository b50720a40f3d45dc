//! The list of formats, and the one place that leads from a leaf's format to its codec.
//!
//! To add a format, implement [`Codec`] in a new file of this folder, and give it a line in the list at the end. A
//! leaf takes it once [`learn`](crate::encoding::leaf::learn) chooses it.

mod compressed;
mod fixed;
mod ids;
mod text;

use super::codec::Codec;

/// Declares [`Format`] and `with_codec!` from one list, so that the two cannot disagree.
macro_rules! formats {
    ($($file:ident::$name:ident $(or $marked:ident)?,)*) => {
        $(pub(super) use $file::$name;)*

        /// How a leaf stores its members: with which codec, and whether its tails have marks.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(in crate::encoding::leaf) enum Format {
            $($name,)*
            $($($marked,)?)*
        }

        impl Format {
            #[inline(always)]
            pub fn has_tails(self) -> bool {
                match self {
                    $(Self::$name => $name::IS_IN_TAIL,)*
                    _ => true,
                }
            }

            #[inline(always)]
            pub fn has_marks(self) -> bool {
                !matches!(self, $(Self::$name)|*)
            }
        }

        /// `with_codec!(format, C => work)` runs `work` in a copy of its code in which `C` is the format's codec.
        macro_rules! with_codec {
            ($format:expr, $codec:ident => $work:expr) => {{
                use $crate::encoding::leaf::members::formats as list;
                match $format {
                    $(list::Format::$name $(| list::Format::$marked)? => {
                        type $codec = list::$name;
                        $work
                    })*
                }
            }};
        }
        pub(super) use with_codec;
    };
}

// Each line has a codec, whose name is also that of its format, and then the name of its format with marks, if any.
// Those without tails come first, which makes `has_tails` a single comparison.
formats! {
    ids::Ids or MarkedIds,
    fixed::Fixed,
    text::Text or MarkedText,
    compressed::Compressed or MarkedCompressed,
}

impl Format {
    #[inline(always)]
    pub fn has_dictionary(self) -> bool {
        with_codec!(self, C => C::HAS_DICTIONARY)
    }

    /// Whether every member's middle is stored just as it is, without a mark.
    #[inline(always)]
    pub fn is_verbatim(self) -> bool {
        !self.has_marks() && with_codec!(self, C => C::IS_VERBATIM)
    }
}
