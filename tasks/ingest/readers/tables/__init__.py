"""The shapes that a user's own table takes."""
