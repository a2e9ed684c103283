"""`fbilib copy`: the notebooks, their articles and workings, and the printed tables, for a reader to change."""

from pathlib import Path

from fbilib.errors import InputError, listed
from fbilib.locations import SHIPPED
from fbilib.saving import save_all


def copy(given: str) -> str:
    """Write the files that the folder lacks, and say what was done."""
    if not given.strip():
        raise InputError("Name the folder that is to hold the copy.")
    folder = Path(given)
    try:
        shipped = {name: (SHIPPED / name).read_bytes() for name in _shipped_files()}
        kept = [name for name in shipped if (folder / name).exists() and (folder / name).read_bytes() != shipped[name]]
        unsuited = {name.with_suffix(".md") for name in kept}  # our article would fail beside another notebook
        written = [name for name in shipped if not (folder / name).exists() and name not in unsuited]
        save_all({folder / name: shipped[name] for name in written})  # whole, or half a file would pass for an edit
    except (OSError, InputError) as error:
        raise InputError(f"{folder} cannot hold the copy: {error}") from error
    lines = [f"Files copied: {len(written)}, to {folder}."]
    if kept:
        lines.append(f"Left as they were, though they differ from ours: {listed(kept)}.")
    lines.append("In that folder, open notebooks/ in JupyterLab, or try: fbilib run bhattacharya_1988")
    return "\n".join(lines)


def _shipped_files() -> list[Path]:
    patterns = ("notebooks/*.ipynb", "notebooks/*.md", "notebooks/workings/**/*.py", "data/README.md", "data/*/*.*")
    return [path.relative_to(SHIPPED) for pattern in patterns for path in sorted(SHIPPED.glob(pattern))]
