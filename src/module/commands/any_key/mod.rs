//! The server's commands for keys of any type, where one of our sets would show through takeover.

pub mod key_type;
pub mod object_encoding;
pub mod rename_copy_move;
pub mod scan;
