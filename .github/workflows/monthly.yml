name: Monthly

# GitHub disables a scheduled workflow in a repository that has been idle for 60 days. This one has
# its own file, so that pushes and pull requests are still tested after that.
on:
  schedule:
    - cron: "17 5 1 * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  # Without the lock, so that a new release of a dependency that breaks a lesson is noticed.
  newest:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.x"
      - name: Get the data files, or fail, so that no lesson is skipped
        run: make fetch PINS=
      - run: make test-all test-browser PINS=
