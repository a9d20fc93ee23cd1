// When to ask for a view. While a slider moves there is one request in flight, and the latest
// value goes next. When it rests, a slow request for an older value is overtaken.

import { Channel } from "./requests.js";

const REST = 250; // milliseconds
const PATIENCE = 400; // before saying that work is going on

export class Pacer {
  #channel = new Channel("view");
  #isBusy = false;
  #isBehind = false;
  #resting;
  #waiting;

  /** `request()` describes the state, `show(reply, isMoving)` draws, `busy(flag)` tells of a wait. */
  constructor({ request, show, busy }) {
    Object.assign(this, { request, show, busy });
  }

  /** After a single change. What is quick is drawn first, and the rest straight after. */
  now() {
    clearTimeout(this.#resting);
    this.#send(true, 0);
  }

  /** After one of a stream of changes. */
  follow() {
    clearTimeout(this.#resting);
    if (!this.#isBusy) return this.#send(true);
    this.#isBehind = true;
    this.#whenRested();
  }

  stop() {
    clearTimeout(this.#resting);
    this.#channel.cancel();
    this.#settle();
  }

  #whenRested(rest = REST) {
    clearTimeout(this.#resting);
    this.#resting = setTimeout(() => this.#send(false), rest);
  }

  #settle() {
    clearTimeout(this.#waiting);
    this.#isBusy = this.#isBehind = false;
    this.busy(false);
  }

  async #send(hurried, rest = REST) {
    if (!this.#isBusy) this.#waiting = setTimeout(() => this.busy(true), PATIENCE);
    this.#isBusy = true;
    this.#isBehind = false;
    const reply = await this.#channel.ask({ ...this.request(), hurried });
    if (!reply) return;
    const isBehind = this.#isBehind;
    this.#settle();
    if (isBehind) this.follow(); // first, so that the server works while the page draws
    else if (reply.is_draft) this.#whenRested(rest);
    this.show(reply, hurried && rest > 0);
  }
}
