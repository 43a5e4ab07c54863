"""From a stream of pixels to the ellipses in it."""
