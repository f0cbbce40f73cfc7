/** Something that a script started. It knows whether the script has looked at its outcome. */
export class Task<T> extends Promise<T> {
  observed = false;
  /** Resolves when it ends, to its error if it has one. */
  ended!: Promise<{ error: unknown } | undefined>;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  static of<T>(work: Promise<T>): Task<T> {
    const task = new Task<T>((resolve, reject) => void work.then(resolve, reject));
    task.ended = task.then(
      () => undefined,
      (error: unknown) => ({ error }),
    );
    task.observed = false;
    return task;
  }

  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.observed = true;
    return super.then(onValue, onError);
  }
}
