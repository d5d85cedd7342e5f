"""The open document and its takes: no widgets."""
