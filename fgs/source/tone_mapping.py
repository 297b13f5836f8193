"""HDR to standard range, as a chain of FFmpeg's table filters. Its scaler can do it too, but takes 15 s to start.

Each of R, G and B becomes light, in units of HDR reference white (203 cd/m², ITU-R BT.2408). Light is kept up to a knee
and then bent toward white, so nothing clips whatever the peak. BT.709 primaries and the gamma of BT.1886 follow.
"""

HDR_TRANSFERS = {16: "PQ", 18: "HLG"}
BT2020 = 9

_KNEE = 0.5
_REFERENCE_WHITE = 203
_SIGNAL = "(val/maxval)"
# ITU-R BT.2100, tables 4 and 5. HLG is taken as shown at a peak of 1000 cd/m².
_PQ_ROOT = f"pow({_SIGNAL},1/78.84375)"
_HLG_SCENE = f"if(lte({_SIGNAL},0.5),pow({_SIGNAL},2)/3,(exp(({_SIGNAL}-0.55991073)/0.17883277)+0.28466892)/12)"
_CANDELAS = {
    "PQ": f"10000*pow(max({_PQ_ROOT}-0.8359375,0)/(18.8515625-18.6875*{_PQ_ROOT}),1/0.1593017578125)",
    "HLG": f"1000*pow({_HLG_SCENE},1.2)",
}
# By H.273 code point: BT.2020 (ITU-R BT.2407, section 2.2) and Display P3.
_TO_BT709 = {
    BT2020: "rr=1.6605:rg=-0.5876:rb=-0.0729:gr=-0.1246:gg=1.1329:gb=-0.0083:br=-0.0182:bg=-0.1006:bb=1.1188",
    12: "rr=1.2249:rg=-0.2249:gr=-0.0421:gg=1.0421:br=-0.0196:bg=-0.0786:bb=1.0982",
}


def tone_mapping(transfer: int, primaries: int) -> list[tuple[str, str]]:
    """Filters from and to 16-bit RGB."""
    light = f"st(0,{_CANDELAS[HDR_TRANSFERS[transfer]]}/{_REFERENCE_WHITE})"
    bent = f"if(lte({light},{_KNEE}),ld(0),1-pow(1-{_KNEE},2)/(ld(0)+1-2*{_KNEE}))"
    to_bt709 = [] if primaries == 1 else [("colorchannelmixer", _TO_BT709.get(primaries, _TO_BT709[BT2020]))]
    return [("format", "gbrp16le"), _table(bent), *to_bt709, _table(f"pow({_SIGNAL},1/2.4)")]


def _table(expression: str) -> tuple[str, str]:
    return "lutrgb", ":".join(f"{channel}=round(maxval*{expression})" for channel in "rgb")
