/* What a saved state holds, in its order. Any change here, or to the type of a member named here,
 * is a new version of the record, which has to read the older ones too. */
#include "estimator/estimator.h"
#include "storage/storage.h"

/* clang-format off */
#define OF leonav_config
static const leonav_member config_members[] = {
    ONE(attitude), MANY(antenna_offset_m), MANY(antenna_body_offset_m), MANY(antenna_boresight),
    ONE(use_gps), ONE(use_galileo), ONE(use_beidou), ONE(elevation_mask_deg),
    ONE(ground_elevation_mask_deg), ONE(cn0_mask_dbhz), ONE(grazing_height_m), ONE(max_pdop),
    ONE(max_gap_s), ONE(noise_a_m), ONE(noise_b_m), ONE(adapt_noise), ONE(decorrelate),
    ONE(phase_sigma_m), ONE(orbit_sigma_m), ONE(clock_sigma_m), ONE(ionosphere_sigma_m),
    ONE(klobuchar_scale), ONE(estimate_ionosphere), ONE(vertical_delay_sigma_m),
    ONE(vertical_delay_walk_m_sqrt_s), ONE(delay_gradient_sigma_m), ONE(slant_delay_sigma_m),
    ONE(slant_delay_time_s), ONE(estimate_code_biases), ONE(calibrated_bias_sigma_m),
    ONE(group_delay_bias_sigma_m), ONE(unknown_bias_sigma_m), ONE(estimate_range_errors),
    ONE(broadcast_sigma_m), ONE(broadcast_walk_m_sqrt_s), ONE(broadcast_along_sigma_m),
    ONE(broadcast_cross_sigma_m), ONE(memory_time_s), ONE(estimate_multipath), ONE(multipath_ratio),
    ONE(multipath_time_s), ONE(ambiguity_walk_m_sqrt_s), ONE(slip_test), ONE(repair_slips),
    ONE(jump_threshold_cycles), ONE(slip_threshold_cycles), ONE(code_threshold_m),
    ONE(slip_threshold_sigmas), ONE(fault_threshold_sigmas), ONE(acceleration_noise_m_s_sqrt_s),
    ONE(fault_wait_s), ONE(mode), ONE(observable), ONE(gravity_degree), ONE(drag_area_m2_kg),
    ONE(radiation_area_m2_kg), ONE(empirical_sigma_m_s2), ONE(empirical_time_s),
    ONE(antenna_sigma_m), ONE(manoeuvre_threshold_sigmas), ONE(pmi), MANY(alert_limit_m),
    ONE(overbound_factor), ONE(precise_overbound_sigma_m), ONE(precise_overbound_bias_m),
    ONE(broadcast_overbound_sigma_m), ONE(broadcast_overbound_bias_m), ONE(precise_bias_time_s),
    ONE(broadcast_bias_time_s)};
#undef OF

#define OF leonav_manoeuvre
static const leonav_member manoeuvre_members[] = {
    TIME(start), ONE(duration_s), MANY(delta_v_m_s), ONE(sigma_m_s)};
#undef OF

#define OF leonav_motion
static const leonav_member motion_members[] = {
    ONE(has_position), ONE(has_velocity), MANY(position_m), MANY(velocity_m_s),
    MANY(velocity_covariance), ONE(sigma_m), ONE(coasting_s), MANY(clock_m), ONE(delay_s)};
#undef OF

#define OF leonav_noise_curve
static const leonav_member curve_members[] = {
    ONE(level), ONE(samples), MANY(systems), MANY(system_samples), MANY(nodes), MANY(node_samples)};
#undef OF

#define OF leonav_past_pass
static const leonav_member past_pass_members[] = {
    MANY(mean_m), MANY(variance_m2), ONE(minute), ONE(satellite)};
#undef OF

#define OF leonav_noise_probe
static const leonav_member probe_members[] = {
    WIDE(last_m), ONE(slope_m_s), ONE(span_s), ONE(age_s), ONE(expected_m2), ONE(excess),
    ONE(samples)};
#undef OF

#define OF leonav_channel
static const leonav_member channel_members[] = {
    MANY(los.direction), ONE(los.range_m), WIDE(los.range_rate_m_s), WIDE(los.wind_up_cycles),
    ONE(los.klobuchar_m), ONE(los.sin_elevation), ONE(los.mapping), ONE(los.high_mapping),
    ONE(los.walk_m2_s), ONE(los.seam_m2_s), ONE(los.along_part), ONE(los.cross_part),
    ONE(los.ephemeris_step_m), ONE(los.source), FLAG(los.visible), MANY(last_los.position_m),
    WIDE(last_los.velocity_m_s), ONE(last_los.clock_m), ONE(last_los.clock_rate_m_s),
    MANY(last_los.direction), ONE(last_los.sin_elevation), ONE(last_los.seam_m2_s),
    ONE(last_los.source), ONE(last_issue), ONE(bands.geometry_free_m), ONE(bands.wide_lane_m),
    ONE(bands.mean_wide_lane_m), ONE(bands.free_change_m), ONE(bands.free_rate_m_s),
    ONE(bands.free_walk_m2_s), ONE(bands.wide_lane_m2), ONE(bands.wide_wavelength_m),
    ONE(bands.second_band), FLAG(bands.has_mean), ONE(code_m), ONE(phase_m), WIDE(doppler_m_s),
    WIDE(prefit_m), ONE(phase_offset_m), ONE(arc.last_phase_m), ONE(last_residual_m),
    WIDE(arc.divergence_m), WIDE(arc.delay_m), WIDE(arc.rates_m_s), ONE(pending_step_m),
    ONE(cn0_dbhz), ONE(wavelength_m), ONE(noise_gain), ONE(code_variance_m2),
    ONE(multipath_variance_m2), ONE(arc.divergence_variance_m2), ONE(code_bias_m),
    ONE(states.bias_mean_m), ONE(states.bias_variance_m2), ONE(arc.delay_rate_m_s),
    ONE(arc.delay_walk_m2_s), ONE(excluded_s), ONE(waited_s), ONE(arc.code_break_m2),
    ONE(ambiguity_noise_m2), ONE(delay_noise_m2), RETIRED(28),
    ONE(states.start.age_s), ONE(states.start.activity), ONE(input), ONE(satellite),
    MANY(states.index), ONE(flags), ONE(usage), ONE(rate_count), ONE(code_failures),
    ONE(fault_failures), ONE(slip_run), ONE(outlier_run), ONE(code_breaks), ONE(restarts),
    FLAG(has_states), FLAG(has_code), FLAG(has_phase), FLAG(has_ephemeris), FLAG(has_residual),
    FLAG(in_arc), FLAG(new_ambiguity), FLAG(step_pending), FLAG(step_is_old),
    FLAG(step_is_unsure), FLAG(use_code), FLAG(use_phase), FLAG(is_outlier), FLAG(is_rejected),
    FLAG(code_trusted), FLAG(code_excluded)};
#undef OF

#define OF leonav_filter
static const leonav_member filter_members[] = {
    ONE(tracker.has_time), TIME(tracker.time), TIME(tracker.last_time), ONE(tracker.interval_s),
    ONE(tracker.usual_interval_s), ONE(tracker.probation_s), ONE(integrity.usual_channels),
    ONE(estimator.time_updates), TIME(estimator.orbit.time), MANY(estimator.orbit.state),
    ONE(estimator.orbit.first_velocity_m2_s2), ONE(estimator.orbit.excess_day_s),
    ONE(estimator.orbit.has_pole), MANY(estimator.pole_rad), ONE(estimator.pole_is_new),
    ONE(integrity.overbounds.learnt_s), ONE(integrity.overbounds.widening),
    ONE(tracker.apparent_jumps_m), ONE(tracker.common_ambiguity_noise_m2),
    ONE(estimator.removal.state), ONE(estimator.removal.moved_m),
    ONE(estimator.removal.learnt_m2), ONE(screening.divergence_rate_m_s),
    ONE(screening.divergence_span_s), ONE(screening.delay_walk_m2_s),
    ONE(screening.delay_rate_m2_s2), ONE(tracker.on_ground), ONE(estimator.clock_system),
    ONE(integrity.ever_solved), ONE(integrity.stuck_epochs), ONE(screening.codes_lag),
    ONE(integrity.is_waiting), ONE(estimator.is_solved), ONE(estimator.has_orbit),
    ONE(estimator.orbit_start.age_s), ONE(estimator.orbit_start.activity),
    MANY(estimator.orbit_lever_m), ONE(integrity.manoeuvring_s), ONE(integrity.disputed_s),
    MANY(integrity.drifts[0].score), MANY(integrity.drifts[0].information),
    MANY(integrity.drifts[1].score), MANY(integrity.drifts[1].information),
    ONE(screening.has_displacement), ONE(estimator.has_lever), ONE(tracker.had_track),
    MANY(screening.displacement_m), MANY(screening.displacement_covariance),
    MANY(estimator.mean_velocity_m_s), ONE(estimator.mean_velocity_span_s),
    MANY(tracker.orbital_axes[0]), MANY(tracker.orbital_axes[1]), MANY(tracker.orbital_axes[2]),
    MANY(tracker.antenna_axes[0]), MANY(tracker.antenna_axes[1]), MANY(tracker.antenna_axes[2]),
    MANY(estimator.lever_m), ONE(screening.intervals.count), ONE(screening.intervals.locked),
    ONE(screening.intervals.jumps_are_apparent), MANY(screening.intervals.jump_m),
    MANY(screening.intervals.length_s), MANY(screening.intervals.clock_rate_m_s),
    ONE(screening.intervals.jitter_m)};
#undef OF

/* Version 2 adds these. Each starts from zero in a record of version 1. */
#define OF leonav_channel
static const leonav_member channel_members_2[] = {
    ONE(smoother.mean_m), ONE(smoother.age_s), ONE(smoother.delay_rate_m_s),
    FLAG(smoother_runs), ONE(given_code_m), ONE(given_phase_m), ONE(patch_sum.score),
    ONE(patch_sum.information), ONE(signals.first), ONE(signals.second)};
#undef OF

#define OF leonav_signals
static const leonav_member signals_members[] = {ONE(first), ONE(second)};
#undef OF

#define OF leonav_phase_check
static const leonav_member phase_check_members[] = {ONE(verdict), ONE(doubts)};
#undef OF

#define OF leonav_score
static const leonav_member score_members[] = {ONE(score), ONE(information)};
#undef OF

#define OF leonav_learnt_noise
static const leonav_member learnt_members[] = {
    ONE(log_variance), ONE(log_time), ONE(log_roughness), ONE(taught_s), ONE(averaged_s),
    ONE(code_m), ONE(multipath_m), ONE(mean_log_variance), ONE(mean_log_time)};
#undef OF

#define OF leonav_filter
static const leonav_member filter_members_2[] = {
    ONE(tracker.is_long_gap), ONE(tracker.largest_delay_m), ONE(tracker.code_lag_s),
    ONE(screening.intervals.jitter_samples), ONE(estimator.removal.ramp),
    ONE(estimator.removal.rate_m_s), ONE(estimator.removal.rate_sigma_m_s),
    ONE(estimator.has_lag_state), ONE(estimator.lag_taken_s), ONE(integrity.overbounds.excess),
    ONE(integrity.overbounds.axes), ONE(integrity.is_mismatched), MANY(integrity.powers),
    ONE(integrity.usual_power), ONE(integrity.thrust_statistic)};
#undef OF

/* Version 3 adds these. */
#define OF leonav_filter
static const leonav_member filter_members_3[] = {
    TIME(timeline.observed), TIME(timeline.measured), TIME(timeline.thrust),
    TIME(timeline.doubted), ONE(timeline.doubts), ONE(timeline.is_set_aside), ONE(counters.epochs),
    ONE(counters.measured), ONE(counters.propagated), ONE(counters.alerts), ONE(counters.set_aside),
    ONE(counters.withheld), ONE(counters.refused), ONE(counters.restarts),
    ONE(counters.displaced_manoeuvres), MANY(counters.events), MANY(counters.fates)};
#undef OF

/* Version 4 adds these. */
#define OF leonav_fixes
static const leonav_member fixes_members[] = {
    ONE(is_in_use), ONE(rival_count), ONE(proofs), MANY(noise.white_m2), MANY(noise.slow_m2),
    ONE(noise.samples), ONE(noise.slow_samples), ONE(noise.burst), MANY(noise.innovations_m),
    ONE(noise.spell_s), ONE(noise.stated_m), TIME(time), MANY(last_m), TIME(rivals[0].time),
    MANY(rivals[0].position_m), TIME(rivals[1].time), MANY(rivals[1].position_m)};
#undef OF

/* Version 5 adds these. */
#define OF leonav_config
static const leonav_member config_members_5[] = {
    ONE(corrected_sigma_m), ONE(corrected_overbound_sigma_m), ONE(corrected_overbound_bias_m)};
#undef OF

#define OF leonav_channel
static const leonav_member channel_members_5[] = {FLAG(has_service_bias)};
#undef OF
/* clang-format on */

void leonav_pass_config(leonav_stream *stream, leonav_config *config, uint32_t version)
{
    PASS(stream, config, config_members);
    if (version >= 2) PASS_ARRAY(stream, &config->code_smoothing_s, 1);
    if (version >= 5) PASS(stream, config, config_members_5);
}

void leonav_pass_manoeuvre(leonav_stream *stream, leonav_manoeuvre *manoeuvre)
{
    PASS(stream, manoeuvre, manoeuvre_members);
}

/* A count beyond `most` reads as none, and spoils the stream. */
static int32_t pass_length(leonav_stream *stream, int32_t count, int32_t most)
{
    PASS_ARRAY(stream, &count, 1);
    if (count >= 0 && count <= most) return count;
    stream->size = 0;
    return 0;
}

static void pass_manoeuvres(leonav_stream *stream, leonav_orbit *orbit)
{
    const int32_t count = pass_length(stream, orbit->manoeuvre_count, LEONAV_MAX_MANOEUVRES);
    if (!stream->out) orbit->manoeuvre_count = count;
    for (int index = 0; index < count; index++)
        leonav_pass_manoeuvre(stream, &orbit->manoeuvres[index]);
}

/* A build with less room keeps the newest. */
static void pass_past_passes(leonav_stream *stream, leonav_filter *filter, uint32_t version)
{
    const int32_t count =
        pass_length(stream, filter->estimator.pass_count, LEONAV_SYSTEMS * LEONAV_MAX_PRN);
    for (int place = 0; place < count; place++) {
        leonav_past_pass past;
        memset(&past, 0, sizeof past);
        if (stream->out) past = leonav_past_pass_at(&filter->estimator, place);
        PASS(stream, &past, past_pass_members);
        if (version >= 2) {
            PASS(stream, &past.signals, signals_members);
            PASS(stream, &past.clock_signals, signals_members);
        }
        if (!stream->out) leonav_add_past_pass(&filter->estimator, &past);
    }
}

static void pass_estimate(leonav_stream *stream, leonav_estimate *estimate)
{
    PASS_ARRAY(stream, estimate->x, estimate->count);
    for (int state = 0; state < estimate->count; state++)
        leonav_pass_wide(stream, &estimate->factors[diagonal(state)]);
    for (int state = 0; state < estimate->count; state++)
        PASS_ARRAY(stream, &estimate->factors[column_start(state)], state);
}

static void pass_biases(leonav_stream *stream, leonav_filter *filter)
{
    leonav_sensitivity *sensitivity = &filter->estimator.sensitivity;
    PASS_ARRAY(stream, sensitivity->satellites, sensitivity->count);
    PASS_ARRAY(stream, sensitivity->ages_s, sensitivity->count);
    PASS_ARRAY(stream, filter->integrity.overbounds.bias_m, sensitivity->count);
    PASS_ARRAY(stream, filter->integrity.overbounds.variance_m2, sensitivity->count);
    for (int state = 0; state < filter->estimator.estimate.count; state++)
        PASS_ARRAY(stream, sensitivity->effects[state], sensitivity->count);
}

static void pass_ramps(leonav_stream *stream, leonav_sensitivity *ramps, int states)
{
    const int32_t count = pass_length(stream, ramps->count, LEONAV_MAX_BIASES);
    if (!stream->out) ramps->count = count;
    PASS_ARRAY(stream, ramps->satellites, count);
    PASS_ARRAY(stream, ramps->ages_s, count);
    for (int column = 0; column < count; column++)
        PASS(stream, &ramps->sums[column], score_members);
    for (int state = 0; state < states; state++) PASS_ARRAY(stream, ramps->effects[state], count);
}

static void pass_version_2(leonav_stream *stream, leonav_filter *filter)
{
    PASS(stream, filter, filter_members_2);
    PASS(stream, &filter->estimator.learnt, learnt_members);
    for (int system = 0; system < LEONAV_SYSTEMS; system++) {
        PASS(stream, &filter->tracker.phase_checks[system], phase_check_members);
        PASS(stream, &filter->tracker.clock_signals[system], signals_members);
    }
    for (int slot = 0; slot < filter->tracker.channel_count; slot++) {
        leonav_channel *channel = &filter->tracker.channels[slot];
        PASS(stream, channel, channel_members_2);
        for (int sum = 0; sum < 4; sum++)
            PASS(stream, &channel->sums[sum / 2][sum % 2], score_members);
    }
    pass_ramps(stream, &filter->estimator.ramps, filter->estimator.estimate.count);
}

/* All but the configuration, and the counts of channels, states and biases. */
void leonav_pass_state(leonav_stream *stream, leonav_filter *filter, uint32_t version)
{
    PASS(stream, filter, filter_members);
    PASS(stream, &filter->tracker.motion, motion_members);
    PASS(stream, &filter->tracker.last_motion, motion_members);
    for (int span = 0; span < 2; span++)
        PASS(stream, &filter->screening.noise[span], curve_members);
    pass_manoeuvres(stream, &filter->estimator.orbit);
    pass_past_passes(stream, filter, version);
    for (int slot = 0; slot < filter->tracker.channel_count; slot++) {
        leonav_channel *channel = &filter->tracker.channels[slot];
        PASS(stream, channel, channel_members);
        for (int span = 0; span < 2; span++)
            PASS(stream, &channel->arc.probes[span], probe_members);
        if (version >= 5) PASS(stream, channel, channel_members_5);
    }
    pass_estimate(stream, &filter->estimator.estimate);
    pass_biases(stream, filter);
    if (version >= 2) pass_version_2(stream, filter);
    if (version >= 3) {
        PASS(stream, filter, filter_members_3);
    } else {
        leonav_timeline *timeline = &filter->timeline;
        timeline->observed = timeline->measured = timeline->thrust = filter->tracker.time;
    }
    if (version >= 4) PASS(stream, &filter->fixes, fixes_members);
    if (version >= 5) PASS_ARRAY(stream, &filter->estimator.has_zenith_state, 1);
}
