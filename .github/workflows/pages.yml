name: Pages

# By hand, so that a fork publishes nothing until its owner asks. See docs/handing_out.md.
on:
  workflow_dispatch:
    inputs:
      solutions:
        description: Publish the worked solutions too
        type: boolean
        default: false

permissions:
  contents: read

concurrency:
  group: pages

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: Get the data files, or fail, so that no explorer is left as a still
        run: make fetch
      - run: make site ARGS="${{ inputs.solutions && '--solutions' || '' }}"
      - uses: actions/upload-pages-artifact@v5
        with:
          path: site

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
