site_name: freqtrack
site_dir: build/site
strict: true
theme: readthedocs
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - colour-flow.md
  - weather-radar.md
  - recordings.md
  - how-it-works.md
  - usage.md
  - files.md
  - embedding.md
  - reference.md
  - models.md
  - benchmarks.md
  - upgrading.md
  - paper.md
  - architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            show_root_heading: true
            show_source: false
