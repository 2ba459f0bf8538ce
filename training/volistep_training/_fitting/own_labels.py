"""The labels of a guided calibration that are no class. Reading them loads no numerical library."""

IDLE_EXAMPLES = ("idle/eyes-closed", "idle/blink", "idle/jaw", "idle/hands")
ASSISTED_WALKING = "assisted-walking"
