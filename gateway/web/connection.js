// The player's side of the gateway's protocol: records come in one response, commands go as POSTs.

import { causeOf } from "./words.js";

const HEADER_BYTES = 8;

/** @param {Uint8Array[]} parts */
export function concatenate(parts) {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

/**
 * @param {ReadableStream<Uint8Array>} body
 * @param {(message: Message, media: Uint8Array) => void} onRecord
 */
async function readRecords(body, onRecord) {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let unread = new Uint8Array(0);
  for (;;) {
    const { value } = await reader.read().catch(() => ({ value: undefined }));
    if (!value) return;
    unread = unread.length ? concatenate([unread, value]) : value;
    while (unread.length >= HEADER_BYTES) {
      const header = new DataView(unread.buffer, unread.byteOffset);
      const mediaAt = HEADER_BYTES + header.getUint32(0);
      const end = mediaAt + header.getUint32(4);
      if (unread.length < end) break;
      onRecord(JSON.parse(decoder.decode(unread.subarray(HEADER_BYTES, mediaAt))),
               unread.slice(mediaAt, end));
      unread = unread.subarray(end);
    }
  }
}

/**
 * @param {string} url
 * @param {AbortSignal} signal
 * @param {Record<string, string>} headers
 */
function post(url, signal, headers = {}) {
  return fetch(url, { method: "POST", signal, headers }).catch(() => null);
}

/**
 * @param {() => void} onNews called after each state, since a hidden page's timers are slowed
 * @returns {import("./link.js").Network}
 */
export function connect(onNews) {
  return {
    open(query, { replaces, keeps }, onRecord, onEnd) {
      const aborter = new AbortController();
      const headers = { "Branchcast-Replaces": replaces.join(","),
                        "Branchcast-Keeps": keeps.join(",") };
      post(`watch?${query}`, aborter.signal, headers).then(async (response) => {
        if (response && !response.ok) {
          const cause = causeOf(response.status, response.headers.get("Branchcast-Cause"));
          onEnd({ cause, detail: (await response.text().catch(() => "")).trim() });
          return;
        }
        if (response && response.body)
          await readRecords(response.body, (message, media) => {
            onRecord(message, media);
            if (message.type === "state") onNews();
          });
        onEnd({ cause: "unreachable", detail: "the connection has ended" });
      });
      return () => aborter.abort();
    },

    command(id, name, values, onStatus) {
      const aborter = new AbortController();
      const query = Object.entries(values).map(([key, value]) => `${key}=${value.toFixed(3)}`);
      post(`/viewings/${id}/${name}?${query.join("&")}`, aborter.signal).then(async (response) => {
        if (response) await response.text().catch(() => ""); // which frees the connection
        onStatus(response ? response.status : 0);
      });
      return () => aborter.abort();
    },
  };
}
