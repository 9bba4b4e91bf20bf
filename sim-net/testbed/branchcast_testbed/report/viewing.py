"""One viewing, as `branchcast-recv --report` and the simulator describe it."""

from dataclasses import dataclass

from .fields import Fields

_ROUNDING_S = 1e-6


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

    @staticmethod
    def read(fields: Fields) -> "Download":
        number, count = fields.number, fields.count
        return Download(
            fields.text("portion") or "", count("index"), count("channel"), count("lane"),
            count("size_bytes"), number("duration", 0), number("ideal", 0), number("planned_join"),
            number("planned_ready"), number("joined"), number("first_packet"), number("left"),
            number("ready"), number("offset"), number("deadline"), count("packets"),
            count("needed_packets"), count("lost_packets"))


class Viewing:
    def __init__(self, fields: Fields, position: int) -> None:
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
        self.size_bytes = fields.count("bytes")
        self.played_s = fields.number("played", 0)  # from the simulator, which may carry no bytes
        self.unicast_bytes = fields.count("unicast_bytes")
        self.unicast_requests = fields.count("unicast_requests")
        self.multicast_bytes = fields.count("multicast_bytes")
        self.decodes_slowly = fields.flag("decodes_slowly")
        self.plan_digest = fields.text("plan_digest")
        # Its promise is then not the plan's promise to its client.
        self.starts_elsewhere = fields.flag("instant") or bool(fields.number("start_position"))
        self.sha256 = fields.text("sha256")
        self.downloads = [Download.read(each) for each in fields.children("segments")]

    def _name_unlisted_client(self) -> str:
        path = ", ".join(self.path[:4]) + (", ..." if len(self.path) > 4 else "")
        return f"{path} at capacity {self.capacity}" if path else "unnamed"

    @property
    def share_of_promise(self) -> float:
        return self.measured_s / self.promised_s if self.measured_s and self.promised_s else 0.0

    @property
    def missed(self) -> bool:
        """Whether a segment came after the deadline that the promise sets."""
        return self.stalls > 0 or (self.measured_s is not None and self.promised_s is not None
                                   and self.measured_s > self.promised_s + _ROUNDING_S)

    @property
    def outcome(self) -> str:
        if self.corrupt:
            return "corrupt"
        if not self.finished:
            return "failed"
        return "stalled" if self.missed else "on time"

    @property
    def severity(self) -> tuple[bool, bool, float]:
        """Sorts the worst viewing last."""
        return self.corrupt, self.missed, self.share_of_promise
