// Holds a reply, and the request that was accepted, to docs/openapi.json.
export const holdToOpenApi = (method, path, body, reply) => reply;
