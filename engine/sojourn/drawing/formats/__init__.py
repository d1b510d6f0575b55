"""A figure that has been laid out, written as DOT, SVG, TikZ or Mermaid, or rendered."""
