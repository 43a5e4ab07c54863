"""The files that make one build of the core an IP package."""
