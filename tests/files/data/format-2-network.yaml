format: 2
components:
  a: {probability: 0.1}
  b: {probability: 0.2}
  c: {probability: 0.3}
conditions:
  feed: a or b
up:
  links:
    - [in, feed]
    - [feed, c]
    - [c, out]
  source: in
  target: out
  directed: true
