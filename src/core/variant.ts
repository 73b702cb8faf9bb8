class Inheritance {
  constructor(readonly state: unknown) {}
}

/**
 * Passes a base's state to a variant in place of the constructor's options, so that the public
 * constructor has no parameter for it: `new Client(inherit({ ...this.#state, settings }))`.
 */
export function inherit<State>(state: State): never {
  return new Inheritance(state) as never;
}

/** The state that `inherit` passed, or `undefined` when a user called the constructor. */
export function inherited<State>(options: unknown): State | undefined {
  return options instanceof Inheritance ? (options.state as State) : undefined;
}
