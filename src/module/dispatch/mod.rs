//! From the server to a handler. Nothing here knows how a command works.

mod blocking;
mod command;
mod entry;
mod late_unblock;
mod load;
mod load_arguments;
mod recheck;
mod register;
mod routing;
mod run;
mod serve;
mod syntax;
mod table;
mod takeover;
mod unknown_settings;
mod wake_command;
