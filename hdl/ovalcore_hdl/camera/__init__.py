"""The camera around the fitter: from a stream of pixels to frames of points, and from answers to records."""
