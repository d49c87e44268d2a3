"""Files, arrays, graphs and generators in; one validated, immutable `Data` out."""
