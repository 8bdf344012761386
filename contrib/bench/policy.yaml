version: 1
environments:
  staging:
    gates: [{type: fact, fact: ticket, matches: "CHG-*"}]
  prod:
    gates:
      - {type: promoted_from, environment: staging}
      - {type: approval, required: 1, from: ["*@example.com"]}
      - {type: separation_of_duties}
      - {type: fact, fact: ticket, matches: "CHG-*"}
