"""Components, ports and systems: what a model is written in."""
