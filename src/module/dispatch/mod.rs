//! From the server to a handler. Nothing here knows how a command works.
//!
//! [`table`] describes every command and names its handler. [`loading`] registers those with the server, which then
//! calls [`start_command`] for each one that a client sends.

mod blocking;
mod command;
mod loading;
mod routing;
mod run_handler;
mod start_command;
mod table;
mod takeover;
