"""zset-convert: converts a live deployment's sorted sets to libzset's and back.

It needs only Python's standard library. `make install` packs it into one file. Imports point down this list:

cli          the options, and the exit status
actions      what each action does in turn
leaving      the last steps of taking the module out
converting   one server's keys, within its memory
tally        what a run has counted, and the summary that it ends with
survey       what there is to convert, and what stands in the way
checks       what must hold before any key is adopted
acl          the users who lack `zs.` names
deployment   finding the primaries and their replicas
connection   talking to one server
version      the release that this is
"""
