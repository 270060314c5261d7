site_name: longevity-alm
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions: [tables, fenced_code]
nav:
  - Home: index.md
  - tutorial.md
  - explorer.md
  - Reference:
      - commands.md
      - study-file.md
      - formats.md
      - input-files.md
      - scenarios.md
      - report.md
      - api.md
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
