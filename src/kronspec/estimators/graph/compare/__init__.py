"""Which links differ between two groups of recordings, or two periods. Start at changes.py."""
