"""From a wired system to one semi-explicit DAE."""
