"""One viewing, as `branchcast-recv --report` and the simulator describe it."""

import math
from dataclasses import dataclass

from ..statistics import Interval
from .fields import Fields

_ROUNDING_S = 1e-6
_SILENCE_S = 20.0  # after which a receiver gives up


@dataclass(frozen=True)
class Download:
    """Times count from the start of the viewing, and are None for what never happened."""

    portion: str
    index: int
    channel: int
    lane: int
    size_bytes: int
    duration_s: float | None
    ideal_s: float | None
    planned_join_s: float | None
    planned_ready_s: float | None
    joined_s: float | None
    first_packet_s: float | None
    left_s: float | None
    ready_s: float | None
    offset_s: float | None
    deadline_s: float | None
    packets: int
    needed_packets: int
    lost_packets: int
    unicast_bytes: int

    @staticmethod
    def read(fields: Fields) -> "Download":
        number, count = fields.number, fields.count
        return Download(
            fields.text("portion") or "", count("index"), count("channel"), count("lane"),
            count("size_bytes"), number("duration", 0), number("ideal", 0), number("planned_join"),
            number("planned_ready"), number("joined"), number("first_packet"), number("left"),
            number("ready"), number("offset"), number("deadline"), count("packets"),
            count("needed_packets"), count("lost_packets"), count("unicast_bytes"))

    @property
    def name(self) -> str:
        return f"{self.portion} {self.index + 1}"

    @property
    def slack_s(self) -> float | None:
        if self.deadline_s is None or self.ready_s is None:
            return None
        return self.deadline_s - self.ready_s

    @property
    def is_late(self) -> bool:
        return (self.slack_s or 0.0) < -_ROUNDING_S

    @property
    def overrun_s(self) -> float:
        """How much longer it took than planned, if at all."""
        if (self.ready_s is None or self.joined_s is None or self.planned_ready_s is None
                or self.planned_join_s is None):
            return 0.0
        return max(0.0, self.ready_s - self.joined_s - self.planned_ready_s + self.planned_join_s)

    def meets(self, period: Interval | None) -> bool:
        return bool(period and self.joined_s is not None and self.joined_s < period[1]
                    and (self.left_s is None or self.left_s > period[0]))


class Viewing:
    def __init__(self, fields: Fields, position: int, bitrate_bps: float | None = None) -> None:
        if "measured_delay" not in fields.raw:
            raise fields.refusal("measured_delay", "there, as in a report of branchcast-recv")
        self.number = position if fields.number("viewing") is None else fields.count("viewing")
        self.host = fields.text("host")
        self.capacity = fields.count("capacity")
        self.path = fields.texts("path")
        self.client = fields.text("client") or self._name_unlisted_client()
        self.arrival_s = fields.number("arrival", 0)
        self.error = fields.text("error")
        self.finished = fields.flag("finished", default=self.error is None)
        # Only the simulator says `cut_short`, and there nothing but the network ends a viewing.
        self.gave_up = fields.flag("gave_up", "cut_short" in fields.raw and not self.finished)
        self.corrupt = fields.flag("corrupt")
        self.checked = fields.flag("checked", default=self.corrupt)
        self.ideal_s = fields.number("ideal_delay")
        self.promised_s = fields.number("promised_delay")
        self.measured_s = fields.number("measured_delay")
        self.started_after_s = fields.number("started_after")
        self.plan_fetch_s = fields.number("plan_fetch_time")
        self.stalls = fields.count("stalls")
        self.stall_time_s = fields.number("stall_time", 0) or 0.0
        self.max_joined = fields.count("max_joined")
        self.packets = fields.count("packets")
        self.lost_packets = fields.count("lost_packets")
        self.kernel_drops = fields.count("kernel_drops")
        self.link_drops = fields.count("link_drops") if "link_drops" in fields.raw else None
        self.tcp_bytes = fields.number("tcp_bytes", 0)
        self.waits = fields.count("waits")
        self.lane_changes = [(each.number("time"), each.count("lanes"), each.text("text"))
                             for each in fields.children("lane_changes")]
        self.found_link_full = any(each.text("reason") == "congestion"
                                   for each in fields.children("lane_changes"))
        self.size_bytes = fields.count("bytes")
        self.played_s = fields.number("played", 0)  # from the simulator, which may carry no bytes
        self.unicast_bytes = fields.count("unicast_bytes")
        self.unicast_requests = fields.count("unicast_requests")
        self.unicast_failures = fields.count("unicast_failures")
        self.multicast_bytes = fields.count("multicast_bytes")
        self.decodes_slowly = fields.flag("decodes_slowly")
        self.plan_digest = fields.text("plan_digest")
        self.start_position_s = fields.number("start_position")
        # Its promise is then not the plan's promise to its client.
        self.starts_elsewhere = fields.flag("instant") or bool(self.start_position_s)
        self.sha256 = fields.text("sha256")
        self.downloads = [Download.read(each) for each in fields.children("segments")]
        self.end_s = self._end_s(bitrate_bps)

    def _end_s(self, bitrate_bps: float | None) -> float:
        """When the viewer left, at the latest. Like every moment, it counts from the first join."""
        if self.played_s is None and not bitrate_bps:
            return math.inf
        played_s = self.played_s or 8 * self.size_bytes / (bitrate_bps or math.inf)
        waited_s = self.started_after_s or (self.promised_s or 0.0) + _SILENCE_S * self.gave_up
        return waited_s + played_s + self.stall_time_s

    def _name_unlisted_client(self) -> str:
        path = ", ".join(self.path[:4]) + (", ..." if len(self.path) > 4 else "")
        return f"{path} at capacity {self.capacity}" if path else "unnamed"

    @property
    def place(self) -> str:
        return self.host or f"viewing {self.number}"

    @property
    def listening_s(self) -> float:
        """When its last download ended."""
        if self.downloads and all(each.left_s is not None for each in self.downloads):
            return max(each.left_s or 0.0 for each in self.downloads)
        return self.end_s if math.isfinite(self.end_s) else self.measured_s or 0.0

    @property
    def wait_s(self) -> float | None:
        """From the viewer's arrival until playback started."""
        return self.started_after_s and self.started_after_s + (self.plan_fetch_s or 0.0)

    @property
    def share_of_promise(self) -> float:
        return self.measured_s / self.promised_s if self.measured_s and self.promised_s else 0.0

    @property
    def stalled(self) -> bool:
        """Whether playback missed a deadline, or was given up, as bc_sim_stalled() has it.

        A delay over the promise is a missed deadline, even if the receiver woke too late to see it.
        """
        is_over = (self.measured_s or 0.0) > (self.promised_s or math.inf) + _ROUNDING_S
        return self.stalls > 0 or self.gave_up or is_over

    @property
    def outcome(self) -> str:
        if self.corrupt:
            return "corrupt"
        if not self.finished:
            return "failed"
        return "stalled" if self.stalled else "on time"

    @property
    def severity(self) -> tuple[bool, bool, bool, float]:
        """Sorts the worst viewing last."""
        return self.corrupt, self.gave_up, self.stalled, self.share_of_promise
