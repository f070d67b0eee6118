name: Release
on:
  push:
    tags: ['v*']
permissions:
  contents: write
jobs:
  release:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - name: Check that the tag names this version
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./package.json").version')"
      - run: npm test
      - run: npm run package
      - run: npm pack --pack-destination release
      - uses: docker/setup-qemu-action@v3
      - uses: docker/setup-buildx-action@v3
      - name: Build the image, as a file for any registry
        run: >-
          docker buildx build --platform linux/amd64,linux/arm64 --tag "auditship:${GITHUB_REF_NAME#v}"
          --output "type=oci,dest=release/auditship-${GITHUB_REF_NAME#v}-image.tar" .
      - name: Add those two to the checksums
        working-directory: release
        run: sha256sum -- *.tgz *-image.tar >> SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" release/* --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
