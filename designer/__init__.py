"""From a filter specification to verified multiplierless hardware."""

from pathlib import Path

# In a checkout, hdl/, sim/ and templates/ sit beside this package; installing moves them inside.
if not (Path(__file__).parent / "hdl").is_dir():
    __path__.append(str(Path(__file__).parent.parent))
