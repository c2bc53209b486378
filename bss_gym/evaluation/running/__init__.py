"""Sharing a comparison's episodes among processes and machines, and keeping those that have finished."""
