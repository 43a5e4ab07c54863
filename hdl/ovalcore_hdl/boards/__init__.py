"""The core behind a serial port, and the boards that it is built for."""
