"""The job store, the RQ workers that solve, and the supervisor that keeps them running."""
