"""The models of four papers on maintenance, as ordinary Sojourn graphs."""
