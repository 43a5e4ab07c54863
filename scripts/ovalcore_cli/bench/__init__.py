"""The measurements behind `ovalcore bench`."""
