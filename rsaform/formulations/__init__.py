"""The integer programs, written in the IR. Private: the public names are those of `rsaform`."""
