//! What is left to the native command: keys that are not ours, errors of syntax, and the rules for `BY` and `GET`.

use super::options::{Options, destination, each_option};
use crate::internal::Vec;
use crate::module::commands::call::Call;
use crate::module::host::memory::SERVER;
use crate::module::host::{CallFlags, Flag, Owned, Reply, Str};
use crate::module::keyspace::keys::key::Kind;
use crate::module::protocol::refusal::Outcome;

/// With `needs_permission` it runs as the caller's user, whose rules for keys the server then applies.
fn run(call: &Call, args: &[&Str], needs_permission: bool) -> Outcome<Reply> {
    if let Some(at) = destination(call.args) {
        call.note_destination(call.args[at]);
    }
    let acl = if needs_permission && call.has_user.get() { CallFlags::CHECK_ACL } else { CallFlags::NONE };
    call.native(CallFlags::FOR_CALLER | acl, args)
}

pub fn run_as_given(call: &Call, needs_permission: bool) -> Outcome {
    run(call, &call.args[1..], needs_permission)?.send(call.ctx);
    Ok(())
}

/// Sorts a key that is not one of our sets. If it gives members back, what `GET` finds for them is still to be sent.
pub fn sort(call: &Call, options: &Options, kind: Kind) -> Outcome<Option<Reply>> {
    // For a script, the server sorts the members of an SADD set as text in place of leaving them in no order. But it
    // does not see the script behind a module's call.
    let needs_an_order = kind == Kind::UnscoredSet && options.keeps_order && call.ctx.has(Flag::Script);
    // The server builds a module's reply whole, past any limit, and `GET` can make that far larger than the data.
    let gets_keys = options.destination.is_none() && options.outputs.iter().any(|output| output.is_key());
    let leaves_out_gets = gets_keys && call.ctx.limits_replies();
    if !needs_an_order && !leaves_out_gets {
        return run_as_given(call, options.needs_permission).map(|()| None);
    }
    if !permits(call, options)? {
        return Ok(None);
    }
    let alpha = Owned::new(b"ALPHA");
    let mut args = SERVER.vec(call.args.len())?;
    args.push(call.args[1]);
    args.extend(needs_an_order.then_some(&*alpha));
    for (at, values) in each_option(call.args) {
        let is_left_out =
            needs_an_order && call.args[at].is(b"by") || leaves_out_gets && call.args[at].is(b"get");
        if !is_left_out {
            args.extend(call.args[at..=at + values.len()].iter().copied());
        }
    }
    let reply = run(call, &args, options.needs_permission)?;
    if leaves_out_gets && !reply.is_error() {
        return Ok(Some(reply));
    }
    reply.send(call.ctx);
    Ok(None)
}

/// Whether the caller may use these options. If not, it has been sent the server's own error.
///
/// The rules for the ACL and for clusters differ between releases, so the server is asked. It gets the command with one
/// more word, which is no option, so it reads and changes nothing.
///
/// PRIVATE BEHAVIOUR: the server checks the options in order, so a syntax error means that all the others have passed.
/// One that checked the syntax first would seem to permit anything. So on a server that we don't know, each key that
/// is [looked up](super::look_up) is checked against the ACL as well.
pub fn permits(call: &Call, options: &Options) -> Outcome<bool> {
    if !options.needs_permission {
        return Ok(true);
    }
    let last_word = Owned::new(b"zs.checks-only");
    let mut args: Vec<&Str> = SERVER.vec(call.args.len())?;
    args.extend(call.args[1..].iter().copied());
    args.push(&last_word);
    let reply = run(call, &args, true)?;
    let has_passed = reply.is_error() && reply.text() == b"ERR syntax error";
    if !has_passed {
        reply.send(call.ctx);
    }
    Ok(has_passed)
}
