"""report.html: one page that needs no other file."""

import base64
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from seawaves import __version__
from seawaves.workflow.config.reading import Config
from seawaves.workflow.reporting.record import Record


def render_report(config: Config, records: Sequence[Record], folder: Path) -> str:
    """Return the page. All text is escaped, so a name from a data file can only ever be text."""
    templates = Environment(
        loader=PackageLoader("seawaves.workflow.reporting", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    images = {
        name: base64.b64encode((folder / name).read_bytes()).decode()
        for record in records
        for name in record.captions
    }
    return templates.get_template("report.html").render(
        name=config.path.name, config=config.resolved(), stages=records, images=images, version=__version__
    )
