site_name: markovland
use_directory_urls: false # so that the built site also opens from a folder
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/reference_pages.py]
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
markdown_extensions: [pymdownx.superfences, {toc: {permalink: true}}]
validation: {omitted_files: warn, anchors: warn, unrecognized_links: warn}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false} # numpydoc checks the docstrings, in the tests
            filters: ["!^_"]
            heading_level: 2
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - Start here: [ideas.md, tutorial.md]
  - The three main uses: [accessibility.md, export.md, shapes.md]
  - Your data: [input.md, uncertainty.md, mutation.md, report.md]
  - Beyond the first peak: [populations.md, experiments.md, environments.md, valleys.md]
  - Models: [walks-and-models.md, ensembles.md]
  - Reference:
      - method.md
      - commands.md
      - reference/commands.md
      - api.md
      - reference/python.md
      - reference/models.md
      - reference/plots.md
  - Evidence: [paper.md, accuracy.md, other-tools.md, performance.md]
  - For maintainers: [architecture.md, numerics.md]
