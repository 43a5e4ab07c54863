"""The camera, an application of the fitter: it finds outlines in pictures, and has the fitter fit them."""
