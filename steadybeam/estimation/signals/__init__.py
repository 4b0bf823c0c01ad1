"""Which source is a wanted signal, and its real vector: a prior from the request, then a posterior."""
