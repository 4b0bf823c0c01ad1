"""What the weights must meet, in checked form: each wanted signal's gain, the nulls and sidelobe limits, and the
codes that the hardware has.
"""
