"""One reader for each kind of file. Each accounts for every byte, or tells the user."""
