// Faults in a viewer's words. The gateway's own account of one is its `detail`.

const PACK_AGAIN = "To make it play in every browser, whoever offers it can pack it again with: " +
  "branchcast-pack TITLE --convert browser";

/** @type {Record<string, string>} The player keeps trying through these. */
const PASSING = {
  "unreachable": "The connection is down. Your place is kept, and the film will go on by itself.",
  "off-air": "This title is not on the air just now. It plays as soon as it is.",
  "repacked": "A new version of this title is on the air, and the gateway still has the old one. " +
    "It plays once the gateway has been given the new link.",
  "full": "Too many people are watching just now. The film starts when there is room.",
  "crowded": "This browser has too many films open at once. Close one, and this one will play " +
    "smoothly.",
  "fault": "The gateway is having trouble. Your place is kept, and the player keeps trying.",
  "late": "Waiting for the broadcast.",
  "choice": "There is a choice to make first.",
};

/** @type {Record<string, (detail: string) => string>} These need someone to act. */
const LASTING = {
  "changed": () => "This title has changed since you began, so it must start again.",
  "narrow": () => "The gateway's own connection is too slow for this film, so it has stopped.",
  "too-long": () => "This viewing has gone through too many scenes to be taken up again.",
  "forbidden": () => "The gateway does not serve this page's address. If it is behind a proxy, " +
    "that must pass on the Host header with its port.",
  "refused": (detail) => `${detail.charAt(0).toUpperCase()}${detail.slice(1)}` +
    (/[.?]$/.test(detail) ? "" : "."),
  "codec": (detail) => `This browser cannot play ${detail}. ${PACK_AGAIN}`,
  "decoder": () => `The browser could not decode this part of the film. ${PACK_AGAIN}`,
  "browser": () => "This browser is too old for the player. The list of titles has links for " +
    "other players.",
};

/** @param {string} cause */
export function isLasting(cause) {
  return cause in LASTING;
}

/** @param {import("./link.js").Fault} fault */
export function explain({ cause, detail }) {
  if (cause === "subtitles") return `Subtitles: ${detail}`;
  if (cause === "sound") return `This browser cannot play ${detail} sound. ${PACK_AGAIN}`;
  return isLasting(cause) ? LASTING[cause](detail) : PASSING[cause] || PASSING.fault;
}

/**
 * @param {number} status of a response that refuses a viewing
 * @param {string | null} cause from its header Branchcast-Cause
 */
export function causeOf(status, cause) {
  if (cause) return cause;
  if (status === 403) return "forbidden";
  if (status === 414 || status === 431) return "too-long";
  if (status === 502 || status === 504) return "unreachable"; // a proxy's word for the gateway
  return status < 500 ? "refused" : "fault";
}
