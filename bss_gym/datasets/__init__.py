"""A policy's episodes as a Minari dataset. It needs the extra `minari`."""
