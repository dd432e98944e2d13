"""The manual's code blocks, so that tests run what users copy."""

import re
import shutil
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def save_files(page):
    """Write each block whose first line is a comment with a file name, and copy each linked example."""
    for name in re.findall(r"\]\(examples/(\w+\.py)\)", (ROOT / page).read_text(encoding="utf-8")):
        shutil.copy(ROOT / "docs/examples" / name, name)
    for block in blocks(page, "(?:python|yaml)"):
        if name := re.match(r"# (\w+\.\w+)\n", block):
            Path(name[1]).write_text(block, encoding="utf-8")
