"""Readers of networks and demands. Private: the public name is `rsaform.read`."""
