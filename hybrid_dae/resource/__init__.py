"""Weather, load and curve files, and their statistics."""
