# SPDX-License-Identifier: GPL-3.0-or-later
"""A SoapySDR radio, set from what it says that it offers."""

from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import gr, soapy


def _nearest(ranges: Sequence[Any], wanted: float) -> float:
    within = (min(max(wanted, each.minimum()), each.maximum()) for each in ranges)
    return float(min(within, key=lambda each: abs(each - wanted)))


def _covers(ranges: Sequence[Any], wanted: float) -> bool:
    """A driver that lists nothing is given what is wanted."""
    return not ranges or any(each.minimum() <= wanted <= each.maximum() for each in ranges)


def _listed(ranges: Sequence[Any]) -> str:
    ends = (dict.fromkeys((each.minimum(), each.maximum())) for each in ranges)
    return ", ".join(" to ".join(f"{end:.10g}" for end in each) for each in ends)


def device_arguments(text: str) -> str:
    pairs = [each.strip() for each in text.split(",") if each.strip()] or [""]
    if "=" not in pairs[0]:
        pairs[0] = f"driver={pairs[0]}"
    # With no driver, SoapySDR would try them all, and some search the network.
    drivers = [each.partition("=")[2] for each in pairs if each.partition("=")[0] == "driver"]
    if not drivers or not all(drivers):
        raise ValueError("name the radio's driver, as in driver=rtlsdr")
    return ",".join(pairs)


class Radio(soapy.source):  # type: ignore[misc]
    """gr-soapy's source. A setting that the radio lacks becomes the nearest that it has."""

    def __init__(self, device: str, warn: Callable[[str], None] | None = None) -> None:
        device = device_arguments(device)
        super().__init__(device, "fc32", 1, "", "", [""], [""])
        self._warn = warn or gr.logger("radio_source").warn
        self._gain_is_reduction = "driver=sdrplay" in device.split(",")

    def require(self, sample_rate: float, frequency: float) -> None:
        """For those who would rather have an error."""
        for name, wanted, ranges in (
            ("sample rate", sample_rate, self.get_sample_rate_range(0)),
            ("frequency", frequency, self.get_frequency_range(0)),
        ):
            if not _covers(ranges, wanted):
                raise ValueError(f"it has no {name} of {wanted:.10g}. It offers {_listed(ranges)}")

    def choose_sample_rate(self, sample_rate: float) -> None:
        self.set_sample_rate(
            0, self._offered("sample rate", sample_rate, self.get_sample_rate_range(0))
        )

    def choose_frequency(self, frequency: float) -> None:
        self.set_frequency(0, self._offered("frequency", frequency, self.get_frequency_range(0)))

    def choose_antenna(self, antenna: str | None) -> None:
        """None keeps the driver's own choice."""
        offered = self.list_antennas(0)
        if antenna and antenna not in offered:
            raise ValueError(f"it has no antenna {antenna!r}. It offers {', '.join(offered)}")
        if antenna:
            self.set_antenna(0, antenna)

    def choose_gain(self, gain: float | None) -> None:
        """In dB. None is automatic, or on a radio that cannot do that, the middle of its range."""
        offered, has_automatic = self.get_gain_range(0), self.has_gain_mode(0)
        if has_automatic:
            self.set_gain_mode(0, gain is None)
        if gain is None and not has_automatic:
            gain = (offered.minimum() + offered.maximum()) / 2
        elif gain is not None and self._gain_is_reduction:
            self._warn("an SDRplay takes its gain as a reduction: higher is weaker")
            self._gain_is_reduction = False  # Once is enough.
        if gain is not None:
            # gr-soapy would log a gain out of range, and then set none.
            self.set_gain(0, self._offered("gain", gain, [offered]))

    def _offered(self, name: str, wanted: float, ranges: Sequence[Any]) -> float:
        chosen = wanted if _covers(ranges, wanted) else _nearest(ranges, wanted)
        if chosen != wanted:
            self._warn(
                f"the radio has no {name} of {wanted:.10g}, so it is set to {chosen:.10g}. It "
                f"offers {_listed(ranges)}"
            )
        return chosen
