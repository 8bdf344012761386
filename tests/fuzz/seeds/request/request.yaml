release: r
target: [a, &b b, *b]
requester: Pipeline <ci@example.com>
approver:
  - '"Lead" <lead@example.com>: ok'
  - {name: Lead, email: lead@example.com, at: 2026-01-01, action: rejected, comment: é}
rejected-by: lead@example.com
image: {api: a}
exclude:
  - {site: ["*.log"]}
  - site=tmp
no-ci: true
