"""The parts of test_state_table.py.

`table` reads the table of server states. `members` and `waiters` observe what its columns describe, and `scene` puts
both on a server. `conditions` and `atomic` bring about what several rows need. The other files hold the rows.
"""
