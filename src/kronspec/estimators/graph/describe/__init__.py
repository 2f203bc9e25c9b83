"""From graphs to tables, precisions, notes, the model check and the score."""
