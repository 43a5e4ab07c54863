"""What `find` and `track` share: from options to a video build's registers, and from its records to fits."""
