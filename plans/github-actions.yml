# An example job for your own repository: replays your recordings on four workers at each push.
name: replay
on: [push, pull_request]

jobs:
  replay:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4]
    steps:
      - uses: actions/checkout@v4
        with:
          lfs: true
      - uses: actions/setup-go@v5
        with:
          go-version: "1.26"
      - run: go install github.com/lteue/lteue/cmd/lteue@latest
      - run: lteue test replay.toml --shard ${{ matrix.shard }}/4 --junit results.xml --artifacts results
        env:
          # With the subscriber's keys, a recorded attach is repeated in both directions.
          LTEUE_K: ${{ secrets.LTEUE_K }}
          LTEUE_OPC: ${{ secrets.LTEUE_OPC }}
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: results-${{ matrix.shard }}
          path: |
            results.xml
            results
