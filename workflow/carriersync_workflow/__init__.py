"""What only the Snakefile runs: settings, jobs, the report, `compare` and `verify`. Internal."""

import sys

# nbformat imports jsonschema, which builds a parser for internationalised addresses if this
# optional package is there. No notebook needs it, and it would add a second to every job.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
