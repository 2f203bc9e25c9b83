# Only the paper's own experiments: Table I and Figures 1 and 2.
version: 1

run:
  - table1
  - iid
  - non_gaussian
  - roc
  - roc_iid
  - beijing_paper
  - beijing_paper_iid
  - beijing_converged
  - beijing_converged_iid
