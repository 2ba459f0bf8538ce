"""What the kernel finds, as bits. Its headers have the same values."""

# In a block of counts.
RAILED = 1  # a raw count lay on or past a rail
FLAT = 2  # a channel had held one raw count for too long
SATURATED = 4  # a value did not fit the filters' range and was clipped

# In a window's powers, in any band of any channel.
PAST_START = 1
PAST_GOING_ON = 2
SUDDEN = 4  # the newest quarter is past its own limit
FAINT = 8  # the newest quarter is not above its floor
