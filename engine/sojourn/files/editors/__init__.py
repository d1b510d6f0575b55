"""What the editors of graphs put in a file: drawings, colours, weights and labels."""
