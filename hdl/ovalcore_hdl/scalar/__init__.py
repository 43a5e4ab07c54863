"""The scalar unit: a small processor with no branches, which runs the model's own routines."""
