// Server-sent events. `EventSource` cannot send a key, so the stream is read with `fetch`.

import { send, unreachable } from "./api.js";

const RETRY_MS = 1000;
/** The service speaks at least every 15 seconds. */
const SILENCE_MS = 20_000;

/** Follow the events for good. `opened` is awaited on each connection, to read what was missed meanwhile. */
export async function follow({ opened, heard, lost }) {
  for (;;) {
    const connection = new AbortController();
    const hangUp = () => connection.abort();
    let silence = setTimeout(hangUp, SILENCE_MS);
    addEventListener("offline", hangUp);
    try {
      const response = await send("v1/events", { signal: connection.signal, cache: "no-store" });
      await opened();
      for await (const message of messagesOf(response)) {
        clearTimeout(silence);
        silence = setTimeout(hangUp, SILENCE_MS);
        await heard(message.event, message.data && JSON.parse(message.data));
      }
      lost(null);
    } catch (error) {
      if (lost(error) === false) return;
    } finally {
      clearTimeout(silence);
      removeEventListener("offline", hangUp);
      hangUp();
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

async function* messagesOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unread = "";
  const read = () => reader.read().catch(unreachable);
  for (let piece = await read(); !piece.done; piece = await read()) {
    const blocks = (unread + piece.value).split("\n\n");
    unread = blocks.pop();
    for (const block of blocks) {
      yield Object.fromEntries(block.split("\n").map((line) => /^([^:]*):? ?(.*)$/s.exec(line).slice(1)));
    }
  }
}
