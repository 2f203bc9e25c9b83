"""Estimators in the style of scikit-learn. Import them from `kronspec`."""
