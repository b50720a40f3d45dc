//! Running a task when the outermost command has ended: after `EXEC`, say, and before the next client's command.

use crate::module::host::{Ctx, OK, api, guarded, quirks};
use std::ffi::c_void;

type Task = fn(&Ctx);

impl Ctx {
    /// Says whether the task will run. Tasks run in the order in which they were given. The server refuses them while
    /// it loads and on a read-only replica, and Redis 7.0 cannot do this at all.
    pub fn run_after_command(&self, task: Task) -> bool {
        unsafe extern "C" fn run(ctx: &Ctx, task: *mut c_void) {
            // SAFETY: the server passes back the data that it was given below, which is a task.
            let task = unsafe { std::mem::transmute::<*mut c_void, Task>(task) };
            guarded(|| task(ctx));
        }
        // PRIVATE BEHAVIOUR: the API offers these jobs to a module that is handling a keyspace event, but the server
        // runs one that is added in any command. If it did not, the time of one transaction would stay in force for
        // all later ones. So a server that we don't know is taken to refuse, which each caller has to handle anyway.
        let Some(add_job) = api().AddPostNotificationJob.filter(|_| quirks::is_known_server()) else {
            return false;
        };
        // SAFETY: `run` gets the data that it expects.
        unsafe { add_job(self, run, task as *mut c_void, None) == OK }
    }
}
