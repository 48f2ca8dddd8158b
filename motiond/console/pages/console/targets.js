// Where each joint is headed, for the ghost.

export class Targets {
  #goals = new Map();
  #names;

  /** A pose that the user is pointing at, by joint. */
  preview = undefined;

  constructor(session) {
    this.#names = session.robot.joints.map((joint) => joint.name);
    session.watch("Motion/WatchMotions", { running: true }, ({ id, begin }) => {
      begin ? this.#goals.set(id, begin.targetPosition) : this.#goals.delete(id);
    });
  }

  /** The end of a joint's goal if that is known, or else its command, or else where it is. */
  of(sample) {
    const ends = new Map([...this.#goals.values(), this.preview ?? {}].flatMap(Object.entries));
    return this.#names.map((name, i) =>
      [+ends.get(name), +sample.positionCommand[i], sample.position[i]].find(Number.isFinite),
    );
  }
}
