"""What every page shares: it needs no other file, and its figures can also be saved on their own."""

import base64
import io
import re
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from dffm_cli import __version__
from dffm_cli.reading.text import write_atomically
from dffm_cli.report.table import printable

STYLE: Any = {
    "text.parse_math": False, "text.usetex": False, "svg.fonttype": "path", "svg.hashsalt": "dffm", "pdf.fonttype": 42,
    "font.size": 11, "axes.spines.top": False, "axes.spines.right": False, "axes.grid": True, "grid.alpha": 0.25,
}  # fmt: skip


class Gallery(ExitStack):
    """The figures of a page, by section. Draw them within this context. Each is also saved in `folder`, if any."""

    def __init__(self, folder: Path | None = None, kinds: Sequence[str] = ()) -> None:
        super().__init__()
        self._folder, self._kinds = folder, kinds
        self.sections: dict[str, list[dict[str, str]]] = {}
        self.files: list[Path] = []

    def __enter__(self) -> "Gallery":
        self.enter_context(matplotlib.rc_context(STYLE))
        self.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        return self

    def add(self, section: str, name: str, caption: str, figure: Figure) -> None:
        svg = _saved(figure, "svg")
        entry = {"caption": printable(caption), "data": base64.b64encode(svg).decode()}
        self.sections.setdefault(section, []).append(entry)
        if not self._folder:
            return
        stem = re.sub(r"[^A-Za-z0-9]+", "-", name)[:80].strip("-")
        stem += f"-{len(self.files)}" * any(file.stem.lower() == stem.lower() for file in self.files)
        for kind in self._kinds:
            self.files.append(self._folder / f"{stem}.{kind}")
            write_atomically(self.files[-1], [svg if kind == "svg" else _saved(figure, kind)])


def _saved(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)  # the same results, the same bytes
    figure.savefig(buffer, format=kind, dpi=160, metadata=undated)
    return buffer.getvalue()


def write_page(page: Path, template: str, title: str, remarks: list[str], **content: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dffm_cli.report", "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    html = environment.get_template(template).render(
        title=printable(title), remarks=list(map(printable, remarks)), version=__version__, **content
    )
    write_atomically(page, [html.encode(errors="replace")])
