"""The demo's film, as ffmpeg filter graphs: a boat on a lake, under layers that drift past."""

from dataclasses import dataclass

WIDTH, HEIGHT, SHORE = 960, 540, 330
FRAME_RATE = 25
Colour = tuple[int, int, int]


@dataclass(frozen=True)
class Scene:
    name: str
    duration_s: int
    chord_hz: tuple[int, ...]
    zenith: Colour
    horizon: Colour
    disc: Colour  # the sun or the moon
    disc_y: str  # its top, as an expression of the time t
    lines: dict[str, tuple[str, ...]]  # subtitles in each language, which share the time evenly
    effect: str = "null"


RAIN_AND_LIGHTNING = (
    f"null[dry];color=black:s={WIDTH // 2}x24:r={FRAME_RATE},format=gray,"
    f"geq='110*gt(random(0),0.975)',scale={WIDTH}:{HEIGHT}[streaks];"
    f"color=0xc8d4ee:s={WIDTH}x{HEIGHT}:r={FRAME_RATE}[drops];[drops][streaks]alphamerge[rain];"
    "[dry][rain]overlay,eq=eval=frame:brightness='0.25*gt(t,1.5)*exp(-5*abs(t-1.5))'")

SCENES = [
    Scene("opening", 10, (220, 262, 330), (10, 16, 56), (196, 92, 128), (255, 244, 214), "70+2*t",
          {"en": ("One night's sail to the far shore.", "The wind is turning."),
           "fr": ("Une nuit de voile jusqu'à l'autre rive.", "Le vent tourne.")}),
    Scene("sunrise", 5, (262, 330, 392), (58, 96, 170), (255, 186, 104), (255, 236, 150),
          "170-24*t", {"en": ("Morning, and land at last.",), "fr": ("Le matin, et la terre.",)}),
    Scene("storm", 5, (147, 175, 208), (8, 10, 18), (62, 76, 98), (0, 0, 0), "-200",
          {"en": ("Hold on to the mast!",), "fr": ("Tiens-toi au mât !",)}, RAIN_AND_LIGHTNING),
]


def layer(width: int, height: int, colour: list[str], alpha: str) -> str:
    """A still picture. Each channel is an expression of X and Y, which is worked out once."""
    red, green, blue = colour
    return (f"color=s={width}x{height}:r={FRAME_RATE},trim=end_frame=1,format=gbrap,"
            f"geq=r='{red}':g='{green}':b='{blue}':a='255*clip({alpha},0,1)',loop=-1:1")


def blend(start: Colour, end: Colour, share: str) -> list[str]:
    return [f"{a}+({b - a})*({share})" for a, b in zip(start, end)]


def ridge(scene: Scene, height: int, haze: float, phase: int) -> str:
    """Hills. Those further off take more of the horizon's colour."""
    crest = f"H*(0.42+0.2*sin(X/113+{phase})+0.14*abs(sin(X/67+{2 * phase}))+0.04*sin(X/19))"
    return layer(WIDTH + 200, height, blend((6, 8, 24), scene.horizon, f"{haze}*(0.8+0.3*Y/H)"),
                 f"Y-{crest}")


def picture(scene: Scene) -> str:
    stars = "+150*gt(random(0),0.9993)*(1-Y/H)" if scene.name == "opening" else ""
    sky = [f"min({each}{stars},255)" for each in blend(scene.zenith, scene.horizon, "pow(Y/H,1.6)")]
    radius = "hypot(X-W/2,Y-H/2)"
    hull = "gt(Y,78)*clip(42-abs(X-45)-1.4*(Y-78),0,1)*lt(Y,89)"
    sails = "lt(Y,75)*(gt(X,45)*clip(0.46*Y-(X-46),0,1)+lt(X,43)*clip(0.45*(Y-14)-(43-X),0,1))"
    disc = layer(160, 160, list(map(str, scene.disc)), f"max(30-{radius},0.4-{radius}/200)")
    boat = layer(90, 90, blend((250, 236, 214), (24, 16, 28), "gt(Y,76)"), f"{hull}+{sails}")
    water = HEIGHT - SHORE
    return ";".join([
        f"{layer(WIDTH, SHORE, sky, '1')}[sky]",
        f"{disc}[disc];{boat}[boat]",
        f"{ridge(scene, 190, 0.62, 1)}[far]",
        f"{ridge(scene, 120, 0.36, 4)}[middle]",
        f"{ridge(scene, 56, 0.12, 9)}[near]",
        f"[sky][disc]overlay=210:'{scene.disc_y}'[a]",
        "[a][far]overlay=-2*t:H-h[b];[b][middle]overlay=-6*t:H-h[c]",
        "[c][near]overlay=-14*t:H-h,split[land][mirror]",
        f"[mirror]vflip,scale={WIDTH // 6}:{water},lutyuv=y=0.72*val,scale={WIDTH}:{water}[lake]",
        "[land][lake]vstack[view]",
        f"[view][boat]overlay='380+9*t':'{SHORE - 62}+2*sin(2*t)',{scene.effect}",
    ])


def sound(scene: Scene) -> str:
    chord = "+".join(f"sin(2*PI*{pitch}*t)" for pitch in scene.chord_hz)
    return f"aevalsrc='0.04*({chord})*pow(sin(PI*t/2.5),2)':s=48000"


def subtitles(scene: Scene, language: str) -> str:
    """As SRT."""
    lines = scene.lines[language]
    span_s = scene.duration_s // len(lines)
    return "".join(f"{i + 1}\n00:00:{i * span_s:02},500 --> 00:00:{(i + 1) * span_s - 1:02},500\n"
                   f"{line}\n\n" for i, line in enumerate(lines))
