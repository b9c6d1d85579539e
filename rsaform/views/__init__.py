"""Tables, plots and reports of plans. Private: the public names are those of `rsaform`."""
