"""The programs of the calculator, on which a serial build runs the update, the drafts and the limits."""
