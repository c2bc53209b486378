"""The lenses for the orders of trucks and trailers in a day, and the first lens for weeks."""
