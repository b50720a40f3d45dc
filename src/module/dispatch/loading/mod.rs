//! Loading the module, which starts in [`entry_point`].

mod arguments;
mod entry_point;
mod register_commands;
mod unknown_settings;
mod usage;
