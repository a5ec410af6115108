# Checks on every push that a study still replicates. To use it, copy this file into the repository
# that holds your spec and its lock file, and set HDLP_SOURCE and SPECS.
name: Verify

on: [push, pull_request]

permissions:
  contents: read

env:
  # The git repository and the branch, tag or commit of hdlp to install. The tag of a release
  # installs its wheel; anything else is built from the source.
  HDLP_SOURCE: ${{ github.server_url }}/${{ github.repository }}
  HDLP_REF: main
  # Leave empty to verify every spec that has a lock file.
  SPECS: specs/fiscal.yaml specs/monetary.yaml specs/simulation_reduced.yaml

jobs:
  verify:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          lfs: true
      - name: Find the commit of hdlp
        id: hdlp
        run: |
          git clone --quiet --bare --filter=tree:0 "$HDLP_SOURCE" "$RUNNER_TEMP/hdlp.git"
          commit=$(git -C "$RUNNER_TEMP/hdlp.git" rev-parse --verify "$HDLP_REF^{commit}")
          echo "commit=$commit" >> "$GITHUB_OUTPUT"
      - name: Install the wheel, if there is one
        id: wheel
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          folder=$RUNNER_TEMP/hdlp-wheel
          if gh release download "$HDLP_REF" --repo "$HDLP_SOURCE" --pattern "*linux*$(uname -m).whl" --dir "$folder"; then
            python3 -m venv "$folder/venv"
            "$folder/venv/bin/pip" install --no-deps "$folder"/*.whl
            echo "$folder/venv/bin" >> "$GITHUB_PATH"
            echo "installed=true" >> "$GITHUB_OUTPUT"
          fi
      - uses: actions/cache@v4
        id: cache
        if: steps.wheel.outputs.installed != 'true'
        with:
          path: ~/.cargo/bin/hdlp
          key: hdlp-${{ runner.os }}-${{ steps.hdlp.outputs.commit }}
      - name: Build hdlp
        if: steps.wheel.outputs.installed != 'true' && steps.cache.outputs.cache-hit != 'true'
        run: |
          rustup update stable
          cargo +stable install --locked --git "$HDLP_SOURCE" --rev "${{ steps.hdlp.outputs.commit }}" hdlp
      - name: Recompute and compare
        run: hdlp verify $SPECS
