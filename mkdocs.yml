site_name: ql-dbarrier
site_description: Double-barrier option pricing for QuantLib

theme:
  name: material
  font: false  # The site loads nothing from elsewhere.
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
extra_css: [site.css]

hooks: [scripts/site/hooks.py]
watch: [README.md, notebooks, ql_dbarrier]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            extensions: [scripts/site/docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - mkdocs-click
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.tilde: {subscript: false}
  - toc: {permalink: true, toc_depth: 3}

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Guide:
      - guide/quantlib-option.md
      - guide/arrays-and-books.md
      - guide/fx-book.md
      - guide/another-system.md
      - guide/derivations.md
      - guide/choosing-an-engine.md
  - Reference:
      - Trades and limits:
          - reference/contracts.md
          - reference/limits.md
      - QuantLib:
          - reference/quantlib.md
          - reference/migrating.md
      - Markets and models:
          - reference/engines.md
          - reference/heston.md
          - reference/fx.md
          - reference/smile.md
      - Files:
          - reference/books.md
          - reference/positions.md
          - reference/risk.md
      - Evidence:
          - reference/validation.md
          - reference/high-precision.md
          - reference/certificates.md
          - reference/symbolic.md
      - reference/api.md
      - reference/command-line.md
      - reference/upgrading.md
  - Methods and figures:
      - methods/mathematics.md
      - methods/solvers.md
      - methods/independent-checks.md
      - methods/proofs.md
      - methods/approximations.md
      - methods/performance.md
      - methods/errata.md
  - Notebooks: []  # The hooks fill this in.
  - Contributing: code-map.md
