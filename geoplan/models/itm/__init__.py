"""Longley-Rice (ITM 1.2.2)."""
