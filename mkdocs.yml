site_name: thi-stream
site_description: Find who can spread, or catch, something through a network whose edges have times.
site_dir: build/site
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The site loads nothing from other hosts. A `repo_url` or a web font would change that.
theme:
  name: material
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight
    - toc.follow
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: indigo
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: indigo

extra_css:
  - site.css

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Start:
      - Overview: index.md
      - start/installing.md
      - start/tutorial.md
      - start/questions.md
  - Guides:
      - guides/rank-spreaders.md
      - guides/trace-a-case.md
      - guides/use-stays.md
      - guides/get-alerts.md
      - guides/make-features.md
      - guides/read-your-file.md
      - guides/choose-an-order-and-a-window.md
      - guides/follow-the-index-over-time.md
      - guides/browse-a-run.md
      - guides/replay-a-large-log.md
      - guides/embed-the-engine.md
  - Operating:
      - operating/sources.md
      - operating/kafka.md
      - operating/object-stores.md
      - operating/security.md
      - operating/state.md
      - operating/guarantees.md
      - operating/monitoring.md
      - operating/webhooks.md
      - operating/runbook.md
      - operating/scaling.md
      - operating/capacity.md
  - Reference:
      - reference/commands.md
      - reference/library.md
      - reference/records.md
      - reference/http.md
      - reference/formats.md
      - reference/guessing.md
      - reference/studies.md
      - reference/glossary.md
  - Background:
      - background/the-index.md
      - background/evidence.md
      - background/design.md
      - background/benchmarks.md
      - background/contributing.md
