/** The search tree over 0..span. A value is the sum of the weights at which its path goes up. */

export function levels(span: bigint): number {
  return span === 0n ? 0 : span.toString(2).length;
}

export interface Turn {
  weight: bigint;
  sign: 1n | -1n;
}

/** From the root down. 2 · value = span + Σ weight · sign. */
export function turns(value: bigint, span: bigint): Turn[] {
  if (value < 0n || value > span) throw new RangeError("a value lies outside its tree");
  const path: Turn[] = [];
  let left = value;
  for (let width = span; width > 0n; width >>= 1n) {
    const weight = (width + 1n) / 2n;
    const goesUp = left > width >> 1n;
    if (goesUp) left -= weight;
    path.push({ weight, sign: goesUp ? 1n : -1n });
  }
  return path;
}
