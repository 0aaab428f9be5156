# The manual as a site: `make docs` writes it to build/site.
site_name: spatialsample
site_description: Survey sampling for GIS analysts
site_dir: build/site
# So that the pages also open from a disk, with no server.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks:
  - docs/hooks.py
extra_css:
  - site.css

theme:
  name: material
  # The default fonts would be fetched from Google.
  font: false
  icon:
    logo: material/map-marker-multiple
  palette:
    primary: teal
    accent: deep orange
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs

# The build is strict, so a page that the nav lacks fails it, as does a link that leads nowhere.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false
            extensions:
              - docs/docstrings.py
            docstring_section_style: list
            filters: ["!^_", "!^traits$"]
            heading_level: 2
            inherited_members: [plot]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorial:
      - On the command line: workflow.md
      - In Python: python.md
      - In QGIS: qgis.md
  - Guides:
      - The five papers:
          - ordered-clusters.md
          - adaptive.md
          - sub-sampling.md
          - Multi-circular sampling: multi-circular.md
          - crop-cutting.md
      - Other surveys:
          - compare.md
          - Households: households.md
          - points.md
          - accuracy.md
          - adopting.md
      - Field work:
          - returns.md
          - questionnaire.md
      - Results:
          - indicators.md
          - census.md
          - reports.md
          - more-units.md
          - second-round.md
          - in-r.md
  - Methods:
      - methods.md
      - coverage.md
      - performance.md
  - Reference:
      - Overview: reference.md
      - commands.md
      - api.md
      - glossary.md
      - Files:
          - layers.md
          - folder.md
          - files.md
      - For developers:
          - contributing.md
          - architecture.md
          - folder-format.md
