"""Figures. Importing this package does not load matplotlib; its modules do."""
