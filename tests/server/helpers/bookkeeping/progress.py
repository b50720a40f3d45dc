"""What a run has yet to reach. A random test that never gets to a state says nothing about it."""

from wire import NULL, NULL_ARRAY, is_error

from .steps import Way

SUCCEEDED = "succeeded"
CHANGED = "changed a key"
REPEATED = "repeated a deadline in its own millisecond"
STATES = [
    "a set was emptied",
    "a member expired",
    "the last member of a set expired",
    "a key expired",
    "a set was converted",
    "a write changed nothing",
    "a command named a key twice",
    "a waiter was served",
    "a transaction of several commands changed a key",
    "a script of several commands changed a key",
    "a round ended with a native set",
    "a round ended with a typed set",
    "a round ended with deadlines",
    "a round ended with sets of ours and no deadlines",
]


def is_unconditional(call):
    """With a condition, a repeat may be turned down before it gets to the deadline."""
    return not {"NX", "GT", "LT"} & set(call.words)


class Progress:
    def __init__(self, commands):
        self.commands = commands
        self.missing_states = set(STATES)
        self.missing_by_command = {command.name: {SUCCEEDED} for command in commands}
        for command in commands:
            if "write" in command.flags:
                self.missing_by_command[command.name].add(CHANGED)
                if command.takes("unix-milliseconds"):
                    self.missing_by_command[command.name].add(REPEATED)

    def missing(self):
        of_commands = [f"{name} {goal}" for name, goals in self.missing_by_command.items() for goal in goals]
        return sorted([*self.missing_states, *of_commands])

    def wanted_commands(self):
        return [command for command in self.commands if self.missing_by_command[command.name]]

    def reach(self, state, is_reached):
        assert state in STATES
        if is_reached:
            self.missing_states.discard(state)

    def note_step(self, step, reports):
        for report in reports:
            self.note_report(report)
        has_changed = any(report.has_changed() for report in reports)
        has_expired = any(event.endswith("expired") for report in reports for event in report.events)

        if step.way is Way.WAITING:
            is_served = step.replies[0] not in (NULL, NULL_ARRAY) and not is_error(step.replies[0])
            self.reach("a waiter was served", step.has_blocked and is_served)
        elif len(step.calls) > 1:
            kind = "script" if step.way is Way.SCRIPT else "transaction"
            self.reach(f"a {kind} of several commands changed a key", has_changed and not has_expired)
        elif not is_error(step.replies[0]):
            self.note_success(step, has_changed, has_expired)

    def note_success(self, step, has_changed, has_expired):
        """Only a command that is alone in its step gets credit, as only then is a change surely its own."""
        [call] = step.calls
        self.reach("a write changed nothing", "write" in call.command.flags and not has_changed)
        self.reach("a command named a key twice", any(call.words.count(key) > 1 for key in step.keys()))

        # Without `ZS.` it may have been the server's command that ran.
        if call.words[0] == call.command.name:
            missing = self.missing_by_command[call.command.name]
            missing.discard(SUCCEEDED)
            # Being followed shows in no digest and has no event.
            is_newly_followed = call.command.name == "zs.follow" and step.replies == [1]
            if (has_changed and not has_expired) or is_newly_followed:
                missing.discard(CHANGED)
            if step.is_repeat and step.started == call.deadline == step.ended and is_unconditional(call):
                missing.discard(REPEATED)

    def note_report(self, report):
        events = report.events
        is_emptied = len(events) > 1 and events[-2].startswith("z") and events[-1] == "del"
        self.reach("a set was emptied", is_emptied and events[-2] != "zexpired")
        self.reach("the last member of a set expired", is_emptied and events[-2] == "zexpired")
        self.reach("a member expired", "zexpired" in events and "del" not in events)
        self.reach("a key expired", "expired" in events)
        self.reach("a set was converted", report.has_changed() and not events)

    def note_round(self, sets):
        ours = [each for each in sets if each["is-ours"]]
        has_deadlines = any(each["deadlines"] for each in ours)
        self.reach("a round ended with a native set", len(ours) < len(sets))
        self.reach("a round ended with a typed set", any(each["scores"] != "float" for each in ours))
        self.reach("a round ended with deadlines", has_deadlines)
        self.reach("a round ended with sets of ours and no deadlines", ours and not has_deadlines)
