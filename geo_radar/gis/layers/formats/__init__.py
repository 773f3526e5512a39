"""One reader for each kind of file. Each returns a ``Table``, and lists the rows that it leaves out."""
