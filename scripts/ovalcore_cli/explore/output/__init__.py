"""What an exploration writes and prints."""
