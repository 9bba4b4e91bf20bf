// What the gateway sends: see sessions/messages.c and sessions/web.c. Times are in seconds.

interface TrackInfo {
  kind: "video" | "audio" | "subtitles";
  pid: number;
  language: string;
  name: string;
}

interface ViewingMessage {
  type: "viewing";
  id: string;
  title: string | null;
  client: string | null;
  clients: { name: string; path: string[] }[];
  tracks: TrackInfo[];
  chooses: boolean;
  instant: boolean;
  bitrate: number;
  ideal_delay: number;
  promised_delay: number;
  start: number;
  duration: number | null;
  first_picture: number;
}

interface ChoiceInfo {
  number: number;
  prompt: string | null;
  waits: boolean;
  closes_at: number;
  options: { label: string; open: boolean; default: boolean; closes_at: number }[];
}

interface StateMessage {
  type: "state";
  wait: number | null;
  position: number;
  buffered: number;
  measured_delay: number | null;
  stalls: number;
  multicast_bytes: number;
  unicast_bytes: number;
  lanes: { portion: string | null; segment: number; channel: number; progress: number }[];
  choice: ChoiceInfo | null;
}

interface CueMessage { type: "cue"; track: number; start: number; end: number; text: string }
interface StreamsMessage { type: "streams"; video: number[]; audio: number[] }
interface InitMessage { type: "init"; pid: number; codec: string; media_type: string }
interface MediaMessage { type: "media"; pid: number; end: number }

type Message =
  | ViewingMessage
  | StateMessage
  | CueMessage
  | StreamsMessage
  | InitMessage
  | MediaMessage
  | { type: "portion"; name: string; duration: number }
  | { type: "seek"; position: number }
  | { type: "end" }
  | { type: "notice" | "error"; text: string };

interface Window { ManagedMediaSource?: typeof MediaSource }
