# Save as .gitlab-ci.yml. docs/ci.md says what to set up.
variables:
  RELEVI_LEDGER: https://relevi.example.com:8420
  TICKET:
    value: ""
    description: The change ticket, if the policy asks for one

deploy:
  image: registry.example.com/relevi:latest
  environment: prod
  resource_group: prod
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  variables:
    RELEASE: shop-$CI_PIPELINE_IID.$CI_JOB_ID
    STATE: .git/relevi-$CI_JOB_ID
  script:
    - env -u RELEVI_TOKEN ./build.sh
    - |
      relevi decide --release "$RELEASE" --env prod --source . --dir site=public \
        ${TICKET:+"--fact=ticket=$TICKET"}
    - echo failed > "$STATE.status"
    - (env -u RELEVI_TOKEN ./deploy.sh 2>&1 && echo succeeded > "$STATE.status") | tee "$STATE.log" || true
    - &record |
      test ! -e "$STATE.status" ||
        relevi record deployment --release "$RELEASE" --env prod --status "$(cat "$STATE.status")" \
          --log "$STATE.log" --idempotency-key "$RELEASE"
    - grep -qx succeeded "$STATE.status"
  # Again, for a job that was cancelled. It cannot stand here alone: its failure would not fail the job.
  after_script:
    - *record
