"""The antenna array: where its elements are, how they respond to a direction, how far a real one strays from that,
and the pattern that weights make on it.
"""
