"""Finds the footage and the scorecard, which belong to others and lie beside the checkout."""
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def reference_folder() -> Path:
    folder = Path(os.environ.get("TOPOWATCH_SHARED", ROOT.parent / "shared"))
    if not (folder / "data/footage").is_dir():
        sys.exit(f"no footage in {folder}: set TOPOWATCH_SHARED to the reference data's folder")
    return folder
