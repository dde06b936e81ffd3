"""Scenario files, the command line and reports."""
