"""A city as immutable data: stations, settings, a demand model and recorded days."""
