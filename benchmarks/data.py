"""Where the public recordings are."""

import os
from pathlib import Path

DATA = Path(os.environ.get("VOLISTEP_DATA", Path(__file__).parents[2] / "shared" / "data"))
