"""The report's own style and script, and the content security policy that allows only them."""

import base64
import hashlib
from importlib.resources import files

_ASSETS = files(__package__) / "assets"


def _joined(*names: str) -> str:
    return "".join((_ASSETS / name).read_text(encoding="utf-8") for name in names)


def _source(content: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()}'"


STYLE = _joined("base.css", "report.css", "drawings.css")
SCRIPT = _joined("tables.js", "focus.js")
STYLE_SOURCE, SCRIPT_SOURCE = _source(STYLE), _source(SCRIPT)

POLICY = (
    f"default-src 'none'; style-src {STYLE_SOURCE}; script-src {SCRIPT_SOURCE}; img-src data:; "
    "base-uri 'none'; form-action 'none'"
)
