"""The parts of test_bookkeeping.py.

catalog    asks the server which commands there are, and what they take
arguments  fills in one command with random arguments
steps      chooses what to send, and sends it alone, in a transaction or in a script
watchers   sees what became of one key, and what the server announced about it
verdicts   says whether those two agree
census     checks the keys and `INFO zs` after a round
copies     compares the primary with its replica, its AOF and its RDB
progress   keeps track of the commands and states that a run has yet to reach
"""
