"""A run's results: as JSON, as text, and as a page of HTML."""
