/** The latest of a series of values. Taking one in costs next to nothing, since that happens on the clock. */
export class Watcher<T> {
  private check: (() => void) | undefined;

  constructor(public value: T) {}

  readonly set = (value: T): void => {
    this.value = value;
    this.check?.();
  };

  /** For one waiter at a time. */
  until(holds: (value: T) => boolean): Promise<void> {
    return new Promise((resolve) => {
      this.check = () => {
        if (!holds(this.value)) return;
        this.check = undefined;
        resolve();
      };
      this.check();
    });
  }
}
