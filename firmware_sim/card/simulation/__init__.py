"""Fill a card with no fault, and check every frame on it."""
