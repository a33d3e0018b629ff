"""What the Snakefile calls: settings, deciding what is out of date, and running a notebook."""

import sys

# nbformat imports jsonschema, which builds a parser for internationalised addresses if this
# optional package is there. No notebook needs it, and it would add a second to every job.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
