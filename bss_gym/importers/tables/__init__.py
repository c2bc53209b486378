"""Any file or data frame as tables of text, whatever its packing, format, encoding or separator."""
