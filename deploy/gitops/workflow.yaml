# For .github/workflows of a repository that keeps a fleet in fleet/.
# Set the variable SRV6CTL_DEB to where you keep the package.
name: fleet
on: pull_request
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    container: debian:12
    steps:
      - name: Install srv6ctl
        env:
          SRV6CTL_DEB: ${{ vars.SRV6CTL_DEB }}
        run: |
          apt-get update && apt-get install -y ca-certificates curl git
          curl -fsSL -o /tmp/srv6ctl.deb "$SRV6CTL_DEB" && apt-get install -y /tmp/srv6ctl.deb
      - uses: actions/checkout@v4
      - uses: actions/checkout@v4
        with:
          ref: ${{ github.base_ref }}
          path: base
      - name: Validate
        run: srv6ctl validate --fleet fleet -o github
      - name: Summarize
        run: |
          srv6ctl diff --fleet base/fleet fleet >changes || [ $? = 1 ]
          {
            sed 's/^/    /' changes
            printf '\n```mermaid\n%s\n```\n' "$(srv6ctl graph --fleet fleet --format mermaid)"
          } >>"$GITHUB_STEP_SUMMARY"
