site_name: geoplan
site_description: Plan outdoor microcells from sites, buildings, trees and terrain
strict: true
use_directory_urls: false  # so that the pages also open from a folder
hooks: [tools/manual.py]
watch: [geoplan]

# tools/manual.py adds the commands and functions to Reference, and any page that is not listed here.
nav:
  - Start:
      - Home: index.md
      - Tutorial: tutorial.md
  - Jobs:
      - Lamp-post LTE: jobs/lamp-post-lte.md
      - A rooftop ISP: jobs/rooftop-isp.md
      - Campus Wi-Fi: jobs/campus-wifi.md
      - A calibration walk: jobs/calibration-walk.md
  - Reference:
      - glossary.md
      - inputs.md
      - fetch.md
      - antennas.md
      - technologies.md
      - geometry.md
      - multipath.md
      - models.md
      - microcell.md
      - planning.md
      - planner.md
      - premises.md
      - capacity.md
      - routes.md
      - logs.md
      - calibration.md
      - indoor.md
      - outputs.md
      - report.md
      - performance.md
      - upgrading.md
      - api.md
  - Developing:
      - contributing.md
      - architecture.md

validation:
  links: {absolute_links: warn, anchors: warn, unrecognized_links: warn}

theme:
  name: material
  font: false  # the theme's own come from another host
  icon: {logo: material/radio-tower}
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: teal}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: teal}

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
