"""Rewrite the catalogue table in docs/models.md from the declarations."""

import re
from pathlib import Path

from geoplan.models.catalogue import PRESETS

PAGE = Path(__file__).parents[1] / "docs" / "models.md"


def with_table(text: str) -> str:
    rows = ["| Name | What | Range | Options | Source | Checked against |", "|---" * 6 + "|"]
    for p in PRESETS.values():
        options = ", ".join(f"`{name}`" for name in p.options)
        cells = (
            f"`{p.name}`",
            p.summary,
            p.range_text,
            options,
            p.source,
            p.checked_by or "**No outside check**",
        )
        rows.append(f"| {' | '.join(cells)} |")
    return re.sub(
        r"(?s)(<!-- tools/model_table.py -->\n).*", lambda m: m[1] + "\n".join(rows) + "\n", text
    )


if __name__ == "__main__":
    PAGE.write_text(with_table(PAGE.read_text("utf-8")), "utf-8")
