"""What every HTML page is built from, and showing one."""
