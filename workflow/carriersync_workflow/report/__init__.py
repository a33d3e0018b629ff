"""What readers get from a run: the review's pages, and the snapshot kept in the repository."""
