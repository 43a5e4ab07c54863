"""The controller's language, its compiler and its interpreter. docs/design.md has the rules."""
