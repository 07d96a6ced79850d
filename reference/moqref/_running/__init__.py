"""Long work: telling the user how far it is, and sharing it among processes."""
