"""The encoder's fitted constants. They are not public, and no decoder depends on them; tools/sweep.py varies them.

CRFs and offsets are on the scale of H.264's QP.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Rate control
    base_share: float = 0.86
    """Of the minimum rate."""
    widest_base_gap: float = 7.5
    """The base CRF lies at most this far above the motion CRF."""
    shallowing: float = 0.09
    """References lie this share of the maximum rate's CRF above it. Deep ones help the top, and make the other cuts
    drift. The finer the CRF, the dearer the detail that they lack, since it is coded among rounding noise."""
    low_delay_reference: float = 1.4
    """Times the minimum rate. A long chain of P pictures drifts badly below its reference rate."""
    surplus: float = 1.25
    """Planes are coded to about this times the maximum rate, so that the file is sure to reach it."""
    qp_per_doubling: float = 5.0
    """Beyond the references. Every picture codes such detail anew, so the rate grows faster than the model's."""

    # Offsets by role: leaf, short B, long B, anchor, intra, low delay
    base_offsets: tuple[float, ...] = (-2, 1, 0.5, 3.5, 0, 3)
    """An anchor's residual is right for only one of its reference's many versions, so it leaves more to the planes."""
    motion_offsets: tuple[float, ...] = (0.25, 1.25, 3.25, 11, 3, 3)
    depth_offsets: tuple[float, ...] = (0, 1.75, -0.5, 2, 2.5, 0)
    """Drift from an anchor lasts longest, so anchors are shallower."""
    top_offsets: tuple[float, ...] = (0, 0, 0, 0, 0, 0)
    deblock_offsets: tuple[int, ...] = (-2, -4, -3, -1, -2, -1)
    """Weak where a coarse QP would smooth a fine prediction."""
    shifted_top_offset: float = 1
    """The rate grows more slowly toward the top when only a region is fine."""
    chroma_step_offset: int = 2

    # RDO
    lambda_scale: int = 110
    """λ over the squared step, in 1024ths. The usual 0.85 × 2^((QP − 12) / 3) is 137."""

    # mbtree
    most_inherited: float = 0.895
    error_weight: float = 8.0
    """A block inherits half as much when its squared prediction error is the squared step over this."""
    mb_qp_strength: float = 0.4
    """How far the QPs within an anchor follow the weights. Drift spreads error whatever the weight, so only in part."""
    rounding_floor: float = 0.4
    """Detail below about this step does not survive the rounding of 8-bit prediction, whatever the weight."""
    evenness: float = 0.2
    """How much of its first picture's lift a segment gives back, for the sake of even quality."""

    # MCTF
    mctf_fading_below: float = 100.0
    """A squared step. The filter fades fast below it, where the noise itself is wanted."""
    mctf_highest_tolerance: float = 300.0

    # Faces
    cheap_faces: float = 0.12
    """Of the bits. Below this, a second plane costs the frame at most about 1 dB."""
    busy_hands: float = 0.75
    """Of the faces' bits. Someone who signs has more in other skin than this; necks and resting hands have less."""
