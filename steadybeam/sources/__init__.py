"""What is in the data: the noise, the sources and their directions, which of them are the wanted signals, and the
interference that is left without those. `observe.py` runs the steps in order.
"""
