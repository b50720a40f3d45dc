//! Keys and all that belongs to them. Nothing here knows of commands.

pub mod alarms;
pub mod expiry;
pub mod key;
pub mod native;
pub mod settings;
pub mod value;
