"""The stages of the pipeline: arms, fits, scores, tables and reports."""
