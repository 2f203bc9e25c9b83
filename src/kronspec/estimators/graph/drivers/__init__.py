"""From a finished fit to the same fit beyond hidden drivers, or to none."""
