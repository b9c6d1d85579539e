"""Instances, plans, results and the checker. Private: the public names are those of `rsaform`."""
