"""The numerical section of Madani, Lisser and Toffano's paper, run again."""
