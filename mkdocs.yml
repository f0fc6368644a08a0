site_name: skerry
site_dir: build/site
use_directory_urls: false
exclude_docs: |
  generate.py
  *.dot
  __pycache__/

# The site must work with no internet: no web fonts, and diagrams are drawn beforehand.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - README.md
  - Get started:
      - install.md
      - tutorial.md
  - Operate the plant:
      - operations.md
      - tune.md
      - link.md
      - review.md
      - size.md
  - Set up and run:
      - site-file.md
      - data.md
      - deployment.md
      - troubleshooting.md
  - Analyse results:
      - sql.md
      - store.md
      - simulation.md
  - Method and code:
      - forecasts.md
      - model.md
      - search.md
      - paper.md
      - performance.md
      - python.md
