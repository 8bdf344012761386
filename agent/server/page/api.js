// The server's API. The token goes in a header and nowhere else, so even events and downloads are
// read with fetch.

// Relative, so that a proxy may serve everything under a prefix.
const API_ROOT = new URL('api/v1/', document.baseURI);

export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {number} status 0 if there was no reply
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * A path with a query, in which empty values are left out.
 * @param {string} path
 * @param {Record<string, string | number | undefined>} values
 */
export function withQuery(path, values) {
  const given = Object.entries(values).filter(([, value]) => value !== undefined && value !== '');
  return `${path}?${given.map(([name, value]) => `${name}=${encodeURIComponent(value ?? '')}`).join('&')}`;
}

/** @param {string} block the lines of one server-sent event */
function parseEvent(block) {
  const name = /^event: (.*)/.exec(block)?.[1];
  return name ? [{ name, data: JSON.parse(block.slice(block.indexOf('\ndata: ') + '\ndata: '.length)) }] : [];
}

export class Api {
  #token;
  #onRefused;

  /**
   * @param {string} token
   * @param {AbortSignal} signal ends every request, when the reader leaves the view
   * @param {(message: string) => void} onRefused called when the token is no good
   */
  constructor(token, signal, onRefused) {
    this.#token = token;
    this.#onRefused = onRefused;
    this.signal = signal;
  }

  /**
   * @param {string} path
   * @param {object} [body] makes it a POST
   */
  async #send(path, body) {
    const response = await fetch(new URL(path, API_ROOT), {
      method: body ? 'POST' : 'GET', body: body && JSON.stringify(body), signal: this.signal,
      headers: { authorization: `Bearer ${this.#token}`,
        ...(body && { 'content-type': 'application/json' }) },
      redirect: 'error',
    }).catch(() => {
      throw new ApiError('The server cannot be reached.', 0);
    });
    if (response.ok) return response;
    const refusal = await response.json().catch(() => null);
    const message = refusal?.error?.message ?? `The server answered with status ${response.status}.`;
    if (response.status === 401) this.#onRefused(message);
    throw new ApiError(message, response.status);
  }

  /**
   * @param {string} path
   * @param {object} [body]
   */
  async json(path, body) {
    return (await this.#send(path, body)).json();
  }

  /**
   * One page of a list, and the path of the next.
   * @param {string} path
   * @returns {Promise<{items: any[], next: string | null}>}
   */
  async page(path) {
    const response = await this.#send(path);
    const query = /<[^>?]*(\?[^>]*)>; rel="next"/.exec(response.headers.get('link') ?? '')?.[1];
    const reply = await response.json();
    return { items: reply.data ?? reply, next: query ? path.split('?')[0] + query : null };
  }

  /** @param {string} path */
  async all(path) {
    const items = [];
    for (let next = /** @type {string | null} */ (path); next !== null;) {
      const page = await this.page(next);
      items.push(...page.items);
      next = page.next;
    }
    return items;
  }

  /**
   * Server-sent events, until the stream ends or breaks.
   * @param {string} path
   */
  async *events(path) {
    const reader = (await this.#send(path)).body?.pipeThrough(new TextDecoderStream()).getReader();
    for (let pending = ''; ;) {
      const piece = await reader?.read().catch(() => null);
      if (!piece || piece.done) return;
      const blocks = (pending + piece.value).split('\n\n');
      pending = blocks.pop() ?? '';
      yield* blocks.flatMap(parseEvent);
    }
  }

  /**
   * Saves a reply under the server's name for it. As mere bytes, it can never open as a page here.
   * @param {string} path
   */
  async download(path) {
    const response = await this.#send(path);
    const link = document.createElement('a');
    link.download = /filename="(.+)"/.exec(response.headers.get('content-disposition') ?? '')?.[1] ?? 'file';
    link.href = URL.createObjectURL(new Blob([await response.blob()], { type: 'application/octet-stream' }));
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }
}
