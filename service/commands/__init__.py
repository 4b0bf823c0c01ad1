"""The commands of `steadybeam`."""
