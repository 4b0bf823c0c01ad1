"""The noise: its floor, the shrinkage of the eigenvalues, and how many snapshots are independent."""
