site_name: longevity-alm
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions: [tables, fenced_code]
extra_css: [api/reference.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [dataclasses, tools/docstrings.py]
            docstring_style: null
            heading_level: 3
            members: false
            merge_init_into_class: true
            preload_modules: [scenarios, reports]
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
nav:
  - Home: index.md
  - tutorial.md
  - Guides:
      - Closed UK scheme: guides/uk-scheme.md
      - US corporate plan: guides/corporate-plan.md
      - US public plan: guides/public-plan.md
  - explorer.md
  - Reference:
      - commands.md
      - study-file.md
      - formats.md
      - input-files.md
      - scenarios.md
      - report.md
  - Python:
      - api.md
      - scenarios: api/scenarios.md
      - alm: api/alm.md
      - reports: api/reports.md
  - Result tables:
      - results/index.md
      - results/mortality.md
      - results/markets.md
      - results/pricing.md
      - results/allocation.md
      - results/fund.md
      - results/funding.md
      - results/hedging.md
      - results/backtest.md
  - Methods:
      - methods/scenarios.md
      - methods/assets.md
      - methods/mortality.md
      - methods/pricing.md
      - methods/allocation.md
      - methods/policy.md
      - methods/fund.md
      - methods/projection.md
      - methods/hedging.md
      - methods/funding-backtest.md
      - methods/backtest.md
      - validation.md
      - papers.md
      - performance.md
  - Developing:
      - plugins.md
      - architecture.md
      - contributing.md
