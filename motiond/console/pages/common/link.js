// The page's end of the bridge to the daemon. motiond/console/bridge.py has the protocol.

const CHECK_EVERY = 200;
const MOST_MISSED = 5;
const RETRY_AFTER = 400;
const REFUSALS = {
  4401: "This link has no valid token. Open the one that motiond printed when it last started.",
  4429: "Too many pages are open. Close one.",
};

export const sleep = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) {
    sessionStorage.setItem("token", given);
    history.replaceState(null, "", location.pathname + location.search);
  }
  return sessionStorage.getItem("token") ?? "";
}

/** Calls back if it is not fed for a second. A page that was itself held up misses only one check. */
class Watchdog {
  #missed = 0;
  #timer;

  constructor(onSilence) {
    this.#timer = setInterval(() => ++this.#missed > MOST_MISSED && onSilence(), CHECK_EVERY);
  }

  feed() {
    this.#missed = 0;
  }

  stop() {
    clearInterval(this.#timer);
  }
}

/** One WebSocket, from its first beat to its end. */
class Socket {
  #socket;
  #calls = new Map();
  #count = 0;
  #seen = 0;

  /** Resolves once the console has taken the token. */
  connect(token) {
    return new Promise((resolve, reject) => {
      const url = new URL("link", location.href);
      url.protocol = url.protocol.replace("http", "ws");
      const socket = (this.#socket = new WebSocket(url));
      const end = (code) => {
        const message = REFUSALS[code] ?? "The link to the robot is down. Trying again…";
        const error = { reason: "LINK", message };
        clearTimeout(opening);
        watchdog?.stop();
        socket.onclose = socket.onmessage = null;
        socket.close();
        this.closed = error;
        for (const call of this.#calls.values()) call.reject(error);
        reject(error);
      };
      const opening = setTimeout(end, 5000);
      let watchdog;
      socket.onopen = () => socket.send(token);
      socket.onclose = (event) => end(event.code);
      socket.onmessage = (event) => {
        clearTimeout(opening);
        (watchdog ??= new Watchdog(end)).feed();
        this.#take(JSON.parse(event.data));
        resolve(this);
      };
    });
  }

  /** Begins a call. `done` gives its last answer, fails with its error, or never ends if cancelled. */
  open(method, request, onResponse) {
    const id = ++this.#count;
    const done = new Promise((resolve, reject) => {
      if (this.closed) return reject(this.closed);
      this.#calls.set(id, { resolve, reject, onResponse });
      this.#send({ id, method, request });
    });
    return {
      done,
      send: (next) => this.#calls.has(id) && this.#send({ id, request: next }),
      cancel: () => this.#calls.delete(id) && this.#send({ id }),
    };
  }

  #send(message) {
    if (!this.closed) this.#socket.send(JSON.stringify({ ...message, seen: this.#seen }));
  }

  #take({ beat, id, response, end, error }) {
    const call = this.#calls.get(id);
    if (beat !== undefined) {
      this.#seen = beat;
      this.#send({});
    } else if (call && end) {
      this.#calls.delete(id);
      error ? call.reject(error) : call.resolve(call.last);
    } else if (call) {
      call.last = response;
      call.onResponse?.(response);
    }
  }
}

/** One spell of contact with a daemon. Its calls end with it, and it ends unless `feed` is called. */
class Session {
  #socket;
  #calls = new Set();
  #ending = new AbortController();
  #watchdog;

  constructor(socket, robot) {
    this.#socket = socket;
    this.robot = robot;
    this.isOperator = robot.role === "ROLE_OPERATOR";
    this.signal = this.#ending.signal;
    this.#watchdog = new Watchdog(() => this.end({ message: "The robot has gone quiet. Waiting…" }));
    this.ended = new Promise((done) => (this.signal.onabort = () => done(this.signal.reason)));
  }

  feed() {
    this.#watchdog.feed();
  }

  end(error) {
    this.#watchdog.stop();
    for (const call of this.#calls) call.cancel();
    this.#ending.abort(error);
  }

  open(method, request = {}, onResponse = undefined) {
    if (this.signal.aborted) return { done: new Promise(() => {}), send() {}, cancel() {} };
    const call = this.#socket.open(method, request, onResponse);
    const forget = () => this.#calls.delete(call);
    this.#calls.add(call);
    call.done.then(forget, forget);
    return { ...call, cancel: () => forget() && call.cancel() };
  }

  call(method, request = {}) {
    return this.open(method, request).done;
  }

  /** Follows a stream without which the page would be showing the past. */
  watch(method, request, onResponse) {
    this.open(method, request, onResponse).done.catch((error) => this.end(error));
  }

  /** As `watch`, for what has to be asked. */
  async poll(method, request, every, onResponse, onError = (error) => this.end(error)) {
    while (!this.signal.aborted) {
      await this.call(method, request).then(onResponse, onError);
      await sleep(every);
    }
  }
}

/** Keeps trying to reach the daemon. */
export class Link {
  #socket;

  /** `onUp` gets each session, and `onDown` the reason for there being none. */
  async run(onUp, onDown) {
    addEventListener("hashchange", () => location.reload());
    const token = takeToken();
    for (;;) {
      try {
        if (!this.#socket || this.#socket.closed) this.#socket = await new Socket().connect(token);
        const robot = await this.#socket.open("Robot/Describe", {}).done;
        const session = new Session(this.#socket, robot);
        try {
          onUp(session);
        } catch (error) {
          session.end(error);
          reportError(error);
        }
        onDown(await session.ended);
      } catch (error) {
        onDown(error);
      }
      await sleep(RETRY_AFTER);
    }
  }

  /** Asks for an emergency stop until the daemon has answered. It needs no session. */
  async emergencyStop() {
    for (;;) {
      try {
        if (this.#socket) return await this.#socket.open("Robot/EmergencyStop", {}).done;
      } catch (error) {
        if (error.reason === "UNSUPPORTED") return;
      }
      await sleep(50);
    }
  }
}
