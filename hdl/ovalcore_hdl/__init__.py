"""The ovalcore FPGA core, in Amaranth. `Fitter` puts it in your design, and docs/design.md is the map."""

from .fitter import Fitter

__all__ = ["Fitter"]
