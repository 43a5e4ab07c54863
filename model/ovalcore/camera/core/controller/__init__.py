"""The controller's language, its compiler and its interpreter. README.md has the rules."""
