const SHORTEST_MS = 1000;
const URGENT_MS = 4000;
const LONGEST_MS = 30_000;
const GROWTH = 1.25;

/** The pauses of one loop: ever longer while nothing happens, so that an open tab costs little. */
export class Pacer {
  #pause = SHORTEST_MS;
  #hurried = false;
  #wake = () => {};

  /** `isUrgent` keeps the pauses short, while news is expected soon. */
  async pause(isUrgent: boolean): Promise<void> {
    if (!this.#hurried) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        setTimeout(resolve, isUrgent ? Math.min(this.#pause, URGENT_MS) : this.#pause);
      });
    }
    this.#pause = this.#hurried ? SHORTEST_MS : Math.min(GROWTH * this.#pause, LONGEST_MS);
    this.#hurried = false;
  }

  /** Ends the pause under way, or skips the next. */
  hurry(): void {
    this.#hurried = true;
    this.#wake();
  }
}
