//! ZS.TAKEOVER: seeing takeover's state and leaving it, where `CONFIG` is not to be had.

use crate::module::commands::call::Call;
use crate::module::host::memory::SETS;
use crate::module::keyspace::settings;
use crate::module::keyspace::takeover::earlier_clients;
use crate::module::protocol::refusal::{Outcome, SYNTAX, refusal};
use std::sync::atomic::Ordering::Relaxed;

pub fn takeover(call: &Call) -> Outcome {
    let (ctx, sets) = (call.ctx, SETS.load(Relaxed));
    match call.args[1].keyword().get() {
        b"status" => {
            let numbers = [
                ("new-keys", settings::takes_new_keys().into()),
                ("earlier-commands", earlier_clients::have_commands_queued(ctx).into()),
                ("sets", sets),
            ];
            ctx.map(1 + numbers.len());
            ctx.bulk(b"pattern");
            ctx.bulk(&settings::takeover_pattern());
            for (name, number) in numbers {
                ctx.bulk(name.as_bytes());
                ctx.size(number);
            }
            return Ok(());
        }
        b"drain" => settings::stop_taking_new_keys(),
        b"off" if sets > 0 => {
            return Err(refusal(c"ERR plain commands would fail on the module's sets: release those first"));
        }
        b"off" => settings::turn_takeover_off(ctx),
        _ => return Err(SYNTAX),
    }
    ctx.status(c"OK");
    Ok(())
}
