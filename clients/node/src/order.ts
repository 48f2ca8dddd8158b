/**
 * Keeps one connection's motions in order, though calls made together may arrive in any.
 * Each goal is sent once the one before it has been answered.
 */
export class Order {
  /** Resolves when the daemon has answered every goal so far. */
  answered: Promise<void> = Promise.resolve();
  /** What goals that wait their turn send, so that none of them outlives a stop. */
  epoch: number | undefined;
  #waiting = 0;

  /** Joins the queue. Returns when to send, and what to call once that has been answered. */
  join(): { turn: Promise<void>; leave(): void } {
    if (this.#waiting++ === 0) this.epoch = undefined;
    const turn = this.answered;
    let pass: (() => void) | undefined;
    this.answered = new Promise((resolve) => (pass = () => resolve(turn)));
    const leave = () => {
      if (pass) this.#waiting--;
      pass?.();
      pass = undefined;
    };
    return { turn, leave };
  }
}
