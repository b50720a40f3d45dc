"""The parts of test_lifecycle.py.

matrix.py       the configurations that are always run
deployment.py   the servers of one run
clients.py      the workers, which send random commands
operator.py     the operator, who repeats an action until it has taken effect
actions/        what the operator does, and the evidence that each action leaves
errors.py       which errors a worker may get, and when
jobs.py         the record of the jobs, which shows any that was lost or given out twice
checks.py       what must hold of the servers after each round
"""
