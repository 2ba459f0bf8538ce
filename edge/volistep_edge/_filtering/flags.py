"""What filtering a block found, as bits. The C kernel's `bank.h` has the same values."""

RAILED = 1  # a raw count lay on or past a rail
FLAT = 2  # a channel had held one raw count for too long
SATURATED = 4  # a value did not fit the filters' range and was clipped
