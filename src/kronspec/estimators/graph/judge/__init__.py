"""From factors to p-values that allow for noise and for detours."""
