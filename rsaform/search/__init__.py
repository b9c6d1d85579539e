"""The ladder behind `solve`. Private: the public names are those of `rsaform`."""
