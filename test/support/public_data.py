"""Where the public recordings and the independent scorer are, if they are here at all."""

from pathlib import Path

SHARED = Path(__file__).resolve().parents[3] / "shared"
DATA, TOOLS = SHARED / "data", SHARED / "tools"
