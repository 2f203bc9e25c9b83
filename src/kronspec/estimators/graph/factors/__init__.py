"""From those bins to both factors: tests of pairs, the search and the refit, in two passes."""
