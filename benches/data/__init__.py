"""The members that the benchmarks take from elsewhere or make up."""
