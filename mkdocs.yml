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
  - Researchers: [research.md, extending.md, running.md, method.md, results.md]
  - Plants: [tutorial.md, your-data.md, reading.md, planning.md, review.md, fleets.md]
  - Reference: [configuration.md, api.md, glossary.md, upgrading.md, architecture.md]
