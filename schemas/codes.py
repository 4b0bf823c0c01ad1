"""The codes that this release can give. The OpenAPI schema lists them as an open set, since later ones add more."""

_WARNINGS = """
    band_fallback bands_chosen beam_failed beam_squint below_target bin_fallback capture_gaps channel_delay clipping
    clock_drift coarse_table costly_motion data_left_out dc_offset dead_channel diagonal_loading disconnected_channel
    doubtful_reading drifting_calibration duplicate_channel eirp_limited estimated_moments few_snapshots gain_missed
    grating_lobe heavy_tails huge_aperture ignored_weights limit_exceeded main_beam_source many_detections mirror_image
    model_exceeded no_direction no_model no_prediction noise_gain_limited noisy_channel not_guaranteed not_realisable
    option_ignored other_talker outlying_calibration outside_calibration pilot_not_found poor_calibration
    quantisation_loss quantised_response real_snapshots rejected_measurements rough_taps self_cancellation shallow_null
    shared_beam signal_not_seen silent_calibration sinr_below_target sinr_limited solver_fallback stale_calibration
    superdirective suspect_calibration swapped_ports target_contradicted tiny_aperture too_few_samples transposed
    uneven_clutter unsteady_channel validation_overlap weak_channel wide_bands
"""
_PROBLEMS = """
    body_too_large busy no_worker solver_unavailable
    forbidden_host forbidden_origin idempotency_key_reused idle_timeout incomplete_body infeasible
    internal_error invalid_encoding invalid_request limit_exceeded method_not_allowed newer_format no_result
    not_found queue_full store_full store_unavailable too_many_streams unauthorized unsupported_encoding
"""
WARNING_CODES, PROBLEM_CODES = _WARNINGS.split(), _PROBLEMS.split()
