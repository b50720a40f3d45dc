"""The parts of test_lifecycle.py: a deployment, its clients, its operator, and the record of the jobs."""
