"""The blocks that face a sensor's pins and the reader of records."""
