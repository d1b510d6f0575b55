site_name: Sojourn
site_description: Markov models of maintenance
strict: true
use_directory_urls: false
hooks: [scripts/site_pages.py]
watch: [README.md, diagrams, engine, library]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: |
  /source/

# The site asks nothing of other hosts, so it has no web fonts and no link to a repository.
theme:
  name: material
  font: false
  icon: {logo: material/state-machine}
  palette: {primary: blue grey, accent: deep orange}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra: {generator: false}
extra_css: [site.css]

markdown_extensions:
  - admonition
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search:
      separator: '[\s\-_,:!=\[\]()"`/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [engine, library]
          options:
            extensions: [scripts/site_reference.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            filters: ["!^_", "!^(of|template|counting)$"]
            inherited_members: true
            heading_level: 3
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Start:
      - Sojourn: index.md
      - tutorial.md
      - choosing.md
      - glossary.md
  - Guides:
      - A SIL calculation: guides/sil.md
      - Spares and crews: guides/spares-and-crews.md
      - The service interval: guides/service-interval.md
      - An availability contract: guides/contract.md
      - A figure for a paper: guides/figure.md
      - From other tools: guides/coming-from.md
  - Writing models: [models.md, clocks.md, composing.md, systems.md]
  - Getting figures:
      - measures.md
      - analyses.md
      - importance.md
      - simulation.md
      - studies.md
      - fitting.md
      - uncertainty.md
  - Reading and writing:
      - diagrams.md
      - gallery/README.md
      - reports.md
      - files.md
      - formats.md
      - fault-trees.md
      - commands.md
  - Library:
      - library/README.md
      - library/redundant-group.md
      - library/safety-function.md
      - library/supply-chain.md
      - library/replacement.md
      - library/restoration-time.md
      - library/block-maintenance.md
      - library/periodic-control.md
      - library/ageing.md
  - Reference:
      - reference/functions.md
      - reference/distributions.md
      - reference/results.md
      - reference/library.md
  - Inside: [methods.md, stationary.md, performance.md, developing.md]
