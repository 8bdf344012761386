environment: prod
applications:
  a: {sticker: a.json, release: r}
  b: {sticker: /b, token_file: t}
