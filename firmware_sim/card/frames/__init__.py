"""How frames lie on a card: their files, their names and their index."""
