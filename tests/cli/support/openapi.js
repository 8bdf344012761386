// Holds a reply, and the request that was accepted, to docs/openapi.json.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import Ajv from 'ajv/dist/2020.js';
import { ROOT } from './sandbox.js';

export const OPENAPI = JSON.parse(fs.readFileSync(`${ROOT}docs/openapi.json`, 'utf8'));
export const OPERATIONS = Object.entries(OPENAPI.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({ ...operation, method: method.toUpperCase(), path,
    pattern: new RegExp(`^${path.replace(/{\w+}/g, '[^/]+')}$`) })));

const ajv = new Ajv({ strict: false, validateFormats: false });
ajv.addSchema({ components: OPENAPI.components }, 'api');
const compiled = new Map();
const resolve = (item) =>
  (item?.$ref ? item.$ref.split('/').slice(1).reduce((at, key) => at[key], OPENAPI) : item);

export function assertSchema(schema, value, label) {
  const text = JSON.stringify(schema).replaceAll('"#/components', '"api#/components');
  if (!compiled.has(text)) compiled.set(text, ajv.compile(JSON.parse(text)));
  const fits = compiled.get(text);
  assert.ok(fits(value), `${label} is not as the OpenAPI document says: ${JSON.stringify(fits.errors)}`);
}

function holdRequest(operation, url, body, label) {
  const known = (operation.parameters ?? []).map(resolve).map(({ name }) => name);
  if (operation.security === undefined) {
    for (const name of url.searchParams.keys()) assert.ok(known.includes(name), `${label} took ${name}`);
  }
  const schema = resolve(operation.requestBody)?.content['application/json'].schema;
  if (body !== undefined) assertSchema(schema ?? { const: {} }, body, `the body of ${label}`);
}

export function holdToOpenApi(method, path, body, reply) {
  const url = new URL(path, 'http://localhost');
  const label = `${method} ${path} (${reply.status})`;
  const operation = OPERATIONS.find((one) => one.method === method && one.pattern.test(path.split('?')[0]));
  if (method === 'HEAD' || (!operation && !path.startsWith('/api/') && reply.status === 200)) return reply;
  if (reply.status < 400) {
    assert.ok(operation?.responses[reply.status], `${label} is not in the OpenAPI document`);
    holdRequest(operation, url, body, label);
  }
  const response = reply.status < 400 ? resolve(operation.responses[reply.status])
    : OPENAPI.components.responses.Error;
  const content = response.content[reply.headers['content-type'].split(';')[0]];
  assert.ok(content, `${label} has the type ${reply.headers['content-type']}`);
  if (content.schema) assertSchema(content.schema, reply.json, `the reply to ${label}`);
  if (reply.headers.link) assert.ok(response.headers?.Link, `${label} is paged`);
  return reply;
}
