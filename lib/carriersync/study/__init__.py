"""What the notebooks and the workflow are built from. Needs the ``study`` extra."""
