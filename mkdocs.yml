site_name: gridrisk
site_dir: build/site
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false # it would load from the internet
extra_css: [site.css]
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - Start: [app.md, tutorial.md, upgrade.md]
  - Tasks: [unreadable.md, last-storm.md, filing.md]
  - Input: [input.md, formats.md, repairs.md, storms.md, hurricanes.md, ground.md]
  - Models: [field.md, models.md, poles.md, validation.md]
  - Plans and results: [planning.md, outputs.md]
  - One pole, and the years: [engineering.md, lifecycle.md]
  - Programming: [api.md, performance.md, architecture.md]
