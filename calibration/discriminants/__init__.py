"""Linear discriminants: plain functions from feature vectors and 0/1 labels to weights."""
