"""The camera's design for a board, and the set-up of its sensor."""
