"""One uncertainty model a file: the type that a caller writes, and the checked model that it resolves to."""
