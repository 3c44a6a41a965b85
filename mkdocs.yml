site_name: wearwise
theme: readthedocs
use_directory_urls: false
strict: true
validation:
  links:
    anchors: warn
  nav:
    omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_source: false
            docstring_section_style: list
            docstring_options: {warnings: false}
nav:
  - index.md
  - Tutorials: [tutorial.md, research.md]
  - Tasks:
      - your-data.md
      - maintained.md
      - planning.md
      - components.md
      - review.md
      - running.md
      - python.md
      - extending.md
      - problems.md
      - upgrading.md
  - Reference: [configuration.md, reading.md, pages.md, api.md, glossary.md]
  - Reasons and results: [method.md, fleets.md, paper.md, cmapss.md, benchmark.md, heads.md, ordering.md, performance.md]
  - Contributing: [contributing.md, architecture.md]
