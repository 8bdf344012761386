version: 1
trust: [t.json]
target: h
sticker: ./v.json
map: {site: /srv}
components: [a]
interval: 1h30m
unknown_containers: off
webhook_url: http://127.0.0.1/x
ledger: https://ledger.example
docker_host: unix:///s
