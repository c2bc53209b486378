"""What every environment is built from."""
