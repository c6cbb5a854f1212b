"""Speed, memory and accuracy beside other solvers. Run each module with `python -m benchmarks.NAME`."""
