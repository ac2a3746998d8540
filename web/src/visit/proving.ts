import type { Order } from "../protocol/input.ts";
import type { ProverNews } from "../prover.ts";

/** The bundle of src/prover.ts, which build.mjs puts in. */
declare const PROVER_SOURCE: string;

/** Makes the input on another thread, which then ends: the randomness never leaves it. */
export async function prove(
  order: Order,
  onProgress: (share: number) => void,
): Promise<Uint8Array[]> {
  const url = URL.createObjectURL(new Blob([PROVER_SOURCE], { type: "text/javascript" }));
  const thread = new Worker(url);
  try {
    return await new Promise((resolve, reject) => {
      thread.onerror = () => reject(new Error("the prover failed"));
      thread.onmessage = ({ data }: MessageEvent<ProverNews>) =>
        "share" in data ? onProgress(data.share) : resolve(data.messages);
      thread.postMessage(order);
    });
  } finally {
    thread.terminate();
    URL.revokeObjectURL(url);
  }
}
