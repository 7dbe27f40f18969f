"""One module per constraint family. Variables are flat, with time as the slower index."""
