// The player's side of the gateway's protocol: records come in one response, commands go as POSTs.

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

/** @param {string} url */
async function post(url) {
  const response = await fetch(url, { method: "POST" }).catch(() => {
    throw new Error("the gateway does not answer");
  });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response;
}

/**
 * Opens a viewing, and hands over its records until the connection ends.
 * @param {string} query
 * @param {(message: Message, media: Uint8Array) => void} onRecord
 */
export async function receive(query, onRecord) {
  const { body } = await post(`play${query}`);
  if (!body) return;
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let unread = new Uint8Array(0);
  try {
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
  } finally {
    reader.cancel().catch(() => {});
  }
}

/**
 * @param {string} id of the viewing
 * @param {"report" | "choose" | "seek"} name
 * @param {Record<string, number>} values
 */
export async function command(id, name, values) {
  const query = Object.entries(values).map(([key, value]) => `${key}=${value.toFixed(3)}`);
  await post(`/viewings/${id}/${name}?${query.join("&")}`);
}
