"""The heel-strike pipelines by name. Reading this loads no numerical library, so `--help` can list them."""

# They differ only in their task, which names the classes.
STRIKE_PIPELINES = {"pace-rcsp": "pace", "adaptation-rcsp": "adaptation", "contact-rcsp": "contact"}
DEFAULT_STRIKE_PIPELINE = "pace-rcsp"
