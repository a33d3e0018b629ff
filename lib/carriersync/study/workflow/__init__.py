"""What the Snakefile calls: settings, deciding what is out of date, and running a notebook."""
