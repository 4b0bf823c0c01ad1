"""From a scene to weights that meet it: formulate the program, solve it, verify the answer, and explain why if there
is none.
"""
