// One keep-alive HTTP connection. It shares the server's cores, so it does far less than node:http:
// it only finds where a reply ends.
import net from 'node:net';

export class Client {
  #socket;
  #head;
  #received = '';
  /** @type {{resolve: (body: string) => void, reject: (error: Error) => void} | undefined} */
  #waiting;

  /**
   * @param {number} port on loopback
   * @param {string} token
   */
  constructor(port, token) {
    this.#head = `Host: 127.0.0.1\r\nAuthorization: Bearer ${token}\r\nContent-Type: application/json`;
    this.#socket = net.connect({ host: '127.0.0.1', port, noDelay: true }).setEncoding('latin1')
      .on('data', (piece) => this.#receive(String(piece)))
      .on('error', (error) => this.#waiting?.reject(error))
      .on('close', () => this.#waiting?.reject(new Error('the server closed a connection')));
  }

  /** @param {string} piece */
  #receive(piece) {
    const text = this.#received += piece;
    const start = text.indexOf('\r\n\r\n') + 4;
    if (start < 4 || text.length < start + Number(/^content-length: (\d+)/im.exec(text)?.[1])) return;
    this.#received = '';
    if (text.startsWith('HTTP/1.1 201 ')) this.#waiting?.resolve(text.slice(start));
    else this.#waiting?.reject(new Error(text.slice(0, 1000)));
  }

  /**
   * Gives the body of the reply, which must be 201 Created.
   * @param {string} route
   * @param {string} body ASCII
   * @returns {Promise<string>}
   */
  create(route, body) {
    return new Promise((resolve, reject) => {
      this.#waiting = { resolve, reject };
      this.#socket.write(
        `POST /api/v1/${route} HTTP/1.1\r\n${this.#head}\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
    });
  }

  close() {
    this.#socket.destroy();
  }
}
