"""Each per-electrode statistic in plain words."""

from typing import Any

from eegx.base.text import sentence_case
from eegx.features.bands import Bands, band_title
from eegx.features.descriptors import Feature
from eegx.features.univariate.catalog import Catalog, Parameters, column_name, columns

_SIZE = "Higher means larger waves."
_OFFSET = "Reflects slow drift or an offset."
_FAST = "Higher means more fast or large activity, which can include muscle."
_TIES = "Reflects repeated values: clipping, a flat stretch or a coarse amplifier."
_WHEN = "Says when in the window it happens; telling only if windows are locked to events."
_TIME_SKEW = "Non-zero when waves rise and fall in different shapes."
_OUTLIERS = "Reflects brief, large deflections such as blinks or spikes."
_SLOW = "Higher means slower waves."
_DYNAMICS = "Describes how the signal is pulled back to its baseline."

# family: title, meaning, unit
_WORDS = {
    "variance_larger_than_standard_deviation": ("variance above 1 µV²", _SIZE, ""),
    "has_duplicate_max": ("highest value repeats", _TIES, ""),
    "has_duplicate_min": ("lowest value repeats", _TIES, ""),
    "has_duplicate": ("some value repeats", _TIES, ""),
    "sum_values": ("sum of the samples", _OFFSET, "µV"),
    "abs_energy": ("total energy", _SIZE, "µV²"),
    "mean_abs_change": ("mean step between samples", _FAST, "µV"),
    "mean_change": ("net drift per sample", _OFFSET, "µV"),
    "mean_second_derivative_central": (
        "mean curvature",
        "Compares the slopes at the two ends.",
        "µV",
    ),
    "median": ("median voltage", _OFFSET, "µV"),
    "mean": ("mean voltage", _OFFSET, "µV"),
    "length": ("number of samples", "The same in every window.", "samples"),
    "standard_deviation": ("amplitude (standard deviation)", _SIZE, "µV"),
    "variation_coefficient": (
        "amplitude over mean voltage",
        "Unstable when the mean is near 0.",
        "",
    ),
    "variance": ("total power (variance)", _SIZE, "µV²"),
    "skewness": ("lopsidedness (skewness)", "Positive when large deflections are positive.", ""),
    "kurtosis": ("spikiness (kurtosis)", _OUTLIERS, ""),
    "root_mean_square": ("amplitude (root mean square)", _SIZE, "µV"),
    "absolute_sum_of_changes": ("line length", _FAST, "µV"),
    "longest_strike_below_mean": ("longest stay below the mean", _SLOW, "samples"),
    "longest_strike_above_mean": ("longest stay above the mean", _SLOW, "samples"),
    "count_above_mean": (
        "time above the mean",
        "Lower when large deflections are positive.",
        "samples",
    ),
    "count_below_mean": (
        "time below the mean",
        "Higher when large deflections are positive.",
        "samples",
    ),
    "last_location_of_maximum": ("time of the last maximum", _WHEN, "share of window"),
    "first_location_of_maximum": ("time of the first maximum", _WHEN, "share of window"),
    "last_location_of_minimum": ("time of the last minimum", _WHEN, "share of window"),
    "first_location_of_minimum": ("time of the first minimum", _WHEN, "share of window"),
    "percentage_of_reoccurring_values_to_all_values": ("share of values that repeat", _TIES, ""),
    "percentage_of_reoccurring_datapoints_to_all_datapoints": (
        "share of repeated samples",
        _TIES,
        "",
    ),
    "sum_of_reoccurring_values": ("sum of values that repeat", _TIES, "µV"),
    "sum_of_reoccurring_data_points": ("sum of repeated samples", _TIES, "µV"),
    "ratio_value_number_to_time_series_length": ("share of distinct values", _TIES, ""),
    "maximum": ("highest voltage", _OUTLIERS, "µV"),
    "absolute_maximum": ("largest deflection", _OUTLIERS, "µV"),
    "minimum": ("lowest voltage", _OUTLIERS, "µV"),
    "benford_correlation": (
        "first digits against Benford's law",
        "An indirect sign of amplitude.",
        "",
    ),
    "time_reversal_asymmetry_statistic": ("rise–fall asymmetry at {lag_ms}", _TIME_SKEW, "µV³"),
    "c3": ("non-linearity (c3) at {lag_ms}", "Non-zero when large waves favour one sign.", "µV³"),
    "cid_ce": ("jaggedness{scaled}", "Higher means more fast activity.", ""),
    "symmetry_looking": ("mean within {r:.0%} of the range from the median", "1 if symmetric.", ""),
    "large_standard_deviation": (
        "amplitude above {r:.0%} of the range",
        "1 if waves are even in size.",
        "",
    ),
    "quantile": ("voltage at the {q:.0%} quantile", "Further from 0 means larger waves.", "µV"),
    "autocorrelation": (
        "self-similarity after {lag_ms}",
        "Autocorrelation: high for slow waves, and low when a rhythm of {half_cycle_hz} is strong.",
        "",
    ),
    "agg_autocorrelation": (
        "{aggregate} of self-similarity up to {maxlag_ms}",
        "Sums up the autocorrelation: slow waves raise its level, a steady rhythm its variance.",
        "",
    ),
    "partial_autocorrelation": (
        "direct self-similarity after {lag_ms}",
        "Partial autocorrelation: what this delay adds to shorter ones. It follows spectral shape.",
        "",
    ),
    "number_cwt_peaks": (
        "number of wavelet peaks (widths up to {n})",
        "Counts distinct waves.",
        "peaks",
    ),
    "number_peaks": (
        "number of peaks that top ±{n_ms}",
        "Higher means more waves at that time scale.",
        "peaks",
    ),
    "binned_entropy": (
        "evenness of voltages",
        "Lower when a few large deflections stand out.",
        "nats",
    ),
    "index_mass_quantile": ("time to {q:.0%} of the activity", _WHEN, "share of window"),
    "cwt_coefficients": ("wavelet response at {coeff_ms}, width {w_ms}", _WHEN, "µV"),
    "spkt_welch_density": (
        "power at {welch_hz}",
        "Higher means more of this rhythm.",
        "µV² per cycle/sample",
    ),
    "ar_coefficient": (
        "autoregressive {ar_term}",
        "One weight of a model that predicts each sample from earlier ones. It follows "
        "spectral shape.",
        "",
    ),
    "change_quantiles": (
        "{aggregate} of {steps} within the {ql:.0%}–{qh:.0%} voltage range",
        "How fast the signal moves while in that range of its own voltages.",
        "{step_unit}",
    ),
    "fft_coefficient": ("{fft_part} at {fft_hz}", "{fft_meaning}", "{fft_unit}"),
    "fft_aggregated": ("spectral {moment}", "Describes where the spectrum's weight lies.", ""),
    "value_count": ("samples at exactly {value} µV", _TIES, "samples"),
    "range_count": ("time {voltage_range}", "Reflects amplitude or offset.", "samples"),
    "friedrich_coefficients": ("drift curve, term {coeff}", _DYNAMICS, ""),
    "max_langevin_fixed_point": ("highest resting level of the drift curve", _DYNAMICS, "µV"),
    "linear_trend": ("trend: {fit}", _OFFSET, ""),
    "agg_linear_trend": (
        "trend of the {aggregate} per {chunk_len_ms}: {fit}",
        "A line through short pieces. Its intercept and scatter follow amplitude; its "
        "slope, drift.",
        "",
    ),
    "augmented_dickey_fuller": (
        "stationarity test: {fit}",
        "Dickey–Fuller test: a low statistic means a quick return to baseline.",
        "",
    ),
    "number_crossing_m": ("crossings of {m} µV", "Higher means faster activity.", "crossings"),
    "energy_ratio_by_chunks": ("share of energy in part {part} of {num_segments}", _WHEN, ""),
    "ratio_beyond_r_sigma": ("time beyond {r:g} standard deviations", _OUTLIERS, "share of window"),
    "count_above": ("time at or above {t} µV", _OFFSET, "share of window"),
    "count_below": ("time at or below {t} µV", _OFFSET, "share of window"),
    "lempel_ziv_complexity": (
        "Lempel–Ziv complexity ({bins} levels)",
        "Higher means that the signal repeats itself less.",
        "",
    ),
    "fourier_entropy": (
        "spectral evenness ({bins} levels)",
        "Lower when one frequency towers over the rest.",
        "nats",
    ),
    "permutation_entropy": (
        "irregularity over {dimension} samples",
        "Permutation entropy: lower when a smooth rhythm dominates, higher with fast, "
        "noisy activity.",
        "nats",
    ),
    "query_similarity_count": ("matches of a template", "Undefined without a template.", ""),
    "mean_n_absolute_max": ("mean of the {number_of_maxima} largest deflections", _OUTLIERS, "µV"),
}
_TERMS = {
    "var": "variance",
    "max": "maximum",
    "min": "minimum",
    "pvalue": "p-value",
    "rvalue": "correlation",
    "stderr": "scatter",
    "teststat": "statistic",
    "usedlag": "lags used",
    "centroid": "centre",
    "real": "cosine part",
    "imag": "sine part",
    "abs": "amplitude",
    "angle": "phase",
}


def _voltage_range(low: float, high: float) -> str:
    if low <= -1e9:
        return f"below {high:g} µV"
    if high >= 1e9:
        return f"above {low:g} µV"
    return f"between {low:g} and {high:g} µV"


def _fields(parameters: Parameters, sfreq: float, n_times: int) -> dict[str, Any]:
    """The parameters, and what they mean in milliseconds, hertz and words."""
    fields = dict(parameters)
    for key in ("lag", "maxlag", "n", "coeff", "w", "chunk_len"):
        if key in parameters:
            fields[f"{key}_ms"] = f"{1000 * parameters[key] / sfreq:.0f} ms"
    for field, key in (("aggregate", "f_agg"), ("fit", "attr"), ("moment", "aggtype")):
        fields[field] = _TERMS.get(parameters.get(key, ""), parameters.get(key))
    coeff, attr = parameters.get("coeff", 0), parameters.get("attr")
    lag = parameters.get("lag") or 1
    return fields | {
        "scaled": " relative to amplitude" if parameters.get("normalize") else "",
        "steps": "step sizes" if parameters.get("isabs") else "signed steps",
        "step_unit": "µV²" if parameters.get("f_agg") == "var" else "µV",
        "ar_term": f"weight {coeff} of {parameters.get('k')}" if coeff else "offset",
        "part": parameters.get("segment_focus", 0) + 1,
        # Within a third of the frequency for which the lag is half a cycle.
        "half_cycle_hz": f"{sfreq / (3 * lag):.0f} to {2 * sfreq / (3 * lag):.0f} Hz",
        "welch_hz": f"{coeff * sfreq / min(n_times, 256):.3g} Hz",
        "fft_hz": f"{coeff * sfreq / n_times:.3g} Hz",
        "fft_part": fields["fit"],
        "fft_unit": "degrees" if attr == "angle" else "µV × samples",
        "fft_meaning": "Higher means more of this rhythm."
        if attr == "abs"
        else "Depends on where the window cuts the rhythm; its spread follows the rhythm's size.",
        "voltage_range": _voltage_range(parameters.get("min", 0), parameters.get("max", 0)),
    }


def describe_statistics(catalog: Catalog, sfreq: float, n_times: int) -> list[Feature]:
    features = []
    for family, parameters in columns(catalog):
        name = column_name(family, parameters)
        if family in _WORDS:
            fields = _fields(parameters, sfreq, n_times)
            title, meaning, unit = (text.format(**fields) for text in _WORDS[family])
        else:
            title, meaning, unit = name.replace("__", ", ").replace("_", " "), "From tsfresh.", ""
        features.append(Feature(name, family, parameters, sentence_case(title), meaning, unit))
    return features


def describe_band_powers(bands: Bands) -> list[Feature]:
    return [
        Feature(
            name=column_name("relative_power", {"band": band}),
            family="relative_power",
            parameters={"band": band},
            title=f"Relative power in {band_title(band, span)}",
            meaning="This band's share of the power in all the bands.",
            unit="share of power",
            band=band,
        )
        for band, span in bands.items()
    ]
