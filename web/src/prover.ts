/** The Web Worker that encrypts and proves, so that the page stays responsive. */

import { makeInput, type Order } from "./protocol/input.ts";

export type ProverNews = { share: number } | { messages: Uint8Array[] };

const tell = (news: ProverNews) => postMessage(news);
const random = (length: number) => crypto.getRandomValues(new Uint8Array(length));

addEventListener("message", ({ data }: MessageEvent<Order>) => {
  let told = 0;
  const messages = makeInput(data, random, (share) => {
    if (share - told < 0.01) return;
    told = share;
    tell({ share });
  });
  tell({ messages });
});
