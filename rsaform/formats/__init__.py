"""Readers and writers of files. Private: the public names are those of `rsaform`."""
