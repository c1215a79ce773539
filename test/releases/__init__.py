"""What each release promised, one folder a release, and the tests that hold the code to it."""

from pathlib import Path

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
