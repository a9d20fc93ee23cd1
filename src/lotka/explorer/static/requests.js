// Talking to the server. On each channel, a newer request cancels the one before it.

const page = Math.random().toString(36).slice(2);

export function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return bytes;
}

/** Arrays of numbers come as bytes (messages.py). */
function revive(key, value) {
  return typeof value?.doubles === "string" ? [...new Float64Array(bytesOf(value.doubles).buffer)] : value;
}

export class Channel {
  #address;
  #latest = null;

  constructor(name) {
    this.#address = `jobs/${page}-${name}`;
  }

  /** The reply, which may hold an `error`; or null if the request was overtaken or cancelled. */
  async ask(request) {
    const mine = (this.#latest = new AbortController());
    let reply;
    try {
      const body = JSON.stringify(request);
      const response = await fetch(this.#address, { method: "POST", body, signal: mine.signal });
      const text = await response.text();
      reply = response.ok ? JSON.parse(text, revive) : { error: { message: text } };
    } catch {
      const message = "The explorer does not answer. Is 'lotka explore' still running?";
      reply = { error: { message } };
    }
    if (this.#latest !== mine) return null;
    this.#latest = null;
    return reply.cancelled ? { error: { message: "This was cancelled." } } : reply;
  }

  /** The server cancels a request whose connection closes. */
  cancel() {
    this.#latest?.abort();
    this.#latest = null;
  }
}
