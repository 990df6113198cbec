"""Logs from phone and laptop apps: their formats, transmitters, times and stops."""
