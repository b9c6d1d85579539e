"""The catalogue of inequalities. Private: the public names are those of `rsaform`."""
