site_name: epicore
site_description: See how things spread on networks
strict: true
use_directory_urls: false  # So that site/index.html opens without a server.
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_files.py]
extra:
  course: !ENV [EPICORE_COURSE, true]  # Simulating every lesson takes a minute or two.

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The site asks no outside host for anything.
  logo: assets/logo.svg
  favicon: assets/logo.svg
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: white }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: black }

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Start:
      - Contents: index.md
      - install.md
      - tutorial.md
      - example.md
      - vaccine-order.md
      - other-tools.md
  - Ways to use it:
      - page.md
      - animation.md
      - notebooks.md
      - command-line.md
  - How to:
      - networks.md
      - populations.md
      - files.md
      - timed.md
      - diseases.md
      - varying.md
      - policies.md
      - vaccination.md
      - sweeps.md
      - tracing.md
      - fitting.md
      - cases.md
      - source.md
      - results.md
      - publishing.md
      - teaching.md
      - lessons.md
      - studies.md
  - The science:
      - model.md
      - theories.md
      - papers.md
      - verdicts.md
  - Look up:
      - glossary.md
      - reference.md
      - api.md
      - speed.md
      - CHANGELOG.md
      - extending.md
