# Save as .github/workflows/deploy.yml. docs/ci.md says what to set up.
name: Deploy

on:
  push:
    branches: [main]
  workflow_dispatch:
    inputs:
      ticket:
        description: The change ticket, if the policy asks for one
        required: false

permissions:
  contents: read

concurrency: deploy-prod

jobs:
  deploy:
    if: github.ref == 'refs/heads/main'
    runs-on: ubuntu-latest
    container: registry.example.com/relevi:latest
    environment: prod
    defaults:
      run:
        shell: bash
    env:
      RELEVI_LEDGER: https://relevi.example.com:8420
      RELEASE: shop-${{ github.run_number }}.${{ github.run_attempt }}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false

      - name: Build
        run: ./build.sh

      # Expressions go in env. In a script, their text would be run as commands.
      - name: Decide
        env:
          RELEVI_TOKEN: ${{ secrets.RELEVI_TOKEN }}
          TICKET: ${{ github.event.inputs.ticket }}
        run: |
          relevi decide --release "$RELEASE" --env prod --source . --dir site=public \
            ${TICKET:+"--fact=ticket=$TICKET"}

      - name: Deploy
        id: deploy
        run: ./deploy.sh 2>&1 | tee "$RUNNER_TEMP/deploy.log"

      - name: Record
        if: always() && steps.deploy.outcome != 'skipped'
        env:
          RELEVI_TOKEN: ${{ secrets.RELEVI_TOKEN }}
          STATUS: ${{ steps.deploy.outcome == 'success' && 'succeeded' || 'failed' }}
        run: |
          relevi record deployment --release "$RELEASE" --env prod --status "$STATUS" \
            --log "$RUNNER_TEMP/deploy.log"
