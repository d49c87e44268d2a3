site_name: hubmeta
use_directory_urls: false # so that site/index.html works from the disk
exclude_docs: tools/
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
hooks: [docs/tools/hooks.py]
markdown_extensions: [pymdownx.superfences, pymdownx.highlight, toc]
validation: { anchors: warn }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            members_order: source
            filters: ["!^_"]
nav:
  - index.md
  - Notebooks:
      - notebooks/plan-a-network.md
      - notebooks/write-an-algorithm.md
      - notebooks/run-a-campaign.md
  - Solving: [which-model.md, models.md, data.md, large-cases.md, results.md, reports.md, planning.md, what-if.md, algorithms.md, bounds.md]
  - Research: [cost-terms.md, operators.md, extending.md, new-model.md, bench.md, tuning.md]
  - Look up: [glossary.md, reference.md, benchmarks.md, architecture.md]
