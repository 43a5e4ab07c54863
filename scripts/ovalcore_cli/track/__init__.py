"""What `ovalcore track` does with samples, whether they come from a file or from a board."""
