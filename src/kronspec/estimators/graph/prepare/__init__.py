"""From recordings to white series of even loudness, and their DFT in the usable bins."""
