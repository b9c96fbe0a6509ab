/* What a saved state holds, in its order. Any change here, or to the type of a member named here,
 * is a new version of the record, which has to read the older ones too. */
#include "codec.h"
#include "stages.h"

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

#define OF leonav_memory
static const leonav_member memory_members[] = {
    MANY(mean_m), MANY(variance_m2), ONE(minute), ONE(satellite)};
#undef OF

#define OF leonav_noise_probe
static const leonav_member probe_members[] = {
    ONE(last_m), ONE(slope_m_s), ONE(span_s), ONE(age_s), ONE(expected_m2), ONE(excess),
    ONE(samples)};
#undef OF

#define OF leonav_channel
static const leonav_member channel_members[] = {
    MANY(sight.direction), ONE(sight.range_m), ONE(sight.range_rate_m_s), ONE(sight.wind_up_cycles),
    ONE(sight.klobuchar_m), ONE(sight.sin_elevation), ONE(sight.mapping), ONE(sight.high_mapping),
    ONE(sight.walk_m2_s), ONE(sight.seam_m2_s), ONE(sight.along_part), ONE(sight.cross_part),
    ONE(sight.ephemeris_step_m), ONE(sight.source), FLAG(sight.visible),
    MANY(last_sight.position_m), MANY(last_sight.velocity_m_s), ONE(last_sight.clock_m),
    ONE(last_sight.clock_rate_m_s), MANY(last_sight.direction), ONE(last_sight.sin_elevation),
    ONE(last_sight.seam_m2_s), ONE(last_sight.source), ONE(last_sight.issue), ONE(bands.free_m),
    ONE(bands.wide_lane_m), ONE(bands.mean_wide_lane_m), ONE(bands.free_change_m),
    ONE(bands.free_rate_m_s), ONE(bands.free_walk_m2_s), ONE(bands.wide_lane_m2),
    ONE(bands.wide_wavelength_m), ONE(bands.second_band), FLAG(bands.has_mean), ONE(code_m),
    ONE(phase_m), ONE(doppler_m_s), ONE(misfit_m), ONE(phase_offset_m), ONE(last_phase_m),
    ONE(last_residual_m), ONE(divergence_m), ONE(delay_m), MANY(rates_m_s), ONE(pending_step_m),
    ONE(cn0_dbhz), ONE(wavelength_m), ONE(noise_gain), ONE(code_variance_m2),
    ONE(multipath_variance_m2), ONE(divergence_variance_m2), ONE(code_bias_m), ONE(bias_mean_m),
    ONE(bias_variance_m2), ONE(delay_rate_m_s), ONE(delay_walk_m2_s), ONE(banned_s), ONE(waited_s),
    ONE(code_break_m2), ONE(ambiguity_kick_m2), ONE(delay_kick_m2), MANY(owed_m2), ONE(start.age_s),
    ONE(start.activity), ONE(input), ONE(satellite), MANY(states), ONE(flags), ONE(usage),
    ONE(rate_count), ONE(code_strikes), ONE(fault_strikes), ONE(slip_run), ONE(outlier_run),
    ONE(code_breaks), ONE(restarts), FLAG(has_states), FLAG(has_code), FLAG(has_phase),
    FLAG(has_ephemeris), FLAG(has_residual), FLAG(in_arc), FLAG(new_ambiguity), FLAG(step_pending),
    FLAG(step_is_old), FLAG(step_is_unsure), FLAG(use_code), FLAG(use_phase), FLAG(is_outlier),
    FLAG(is_blamed), FLAG(code_trusted), FLAG(code_excluded)};
#undef OF

#define OF leonav_filter
static const leonav_member filter_members[] = {
    ONE(has_time), TIME(time), TIME(last_time), ONE(interval_s), ONE(usual_interval_s), ONE(wary_s),
    ONE(usual_channels), ONE(time_updates), TIME(orbit.time), MANY(orbit.state),
    ONE(orbit.first_velocity_m2_s2), ONE(orbit.excess_day_s), ONE(orbit.has_pole), MANY(pole_rad),
    ONE(pole_is_new), ONE(overbounds.watched_s), ONE(overbounds.widening), ONE(cosmetic_clock_m),
    ONE(shared_kick_m2), ONE(release.state), ONE(release.moved_m), ONE(release.learnt_m2),
    ONE(split_rate_m_s), ONE(split_span_s), ONE(delay_walk_m2_s), ONE(delay_unrest_m2_s2),
    ONE(on_ground), ONE(clock_system), ONE(ever_solved), ONE(stuck_epochs), ONE(codes_lag),
    ONE(is_waiting), ONE(is_solved), ONE(has_orbit), ONE(orbit_start.age_s),
    ONE(orbit_start.activity), MANY(orbit_lever_m), ONE(manoeuvring_s), ONE(disputed_s),
    MANY(drifts[0].pull), MANY(drifts[0].information), MANY(drifts[1].pull),
    MANY(drifts[1].information), ONE(has_displacement), ONE(has_lever), ONE(had_track),
    MANY(displacement_m), MANY(displacement_covariance), MANY(mean_velocity_m_s),
    ONE(mean_velocity_span_s), MANY(orbital_axes[0]), MANY(orbital_axes[1]), MANY(orbital_axes[2]),
    MANY(antenna_axes[0]), MANY(antenna_axes[1]), MANY(antenna_axes[2]), MANY(lever_m),
    ONE(intervals.count), ONE(intervals.locked), ONE(intervals.jumps_are_cosmetic),
    MANY(intervals.jump_m), MANY(intervals.length_s), MANY(intervals.clock_rate_m_s),
    ONE(intervals.jitter_m)};
#undef OF
/* clang-format on */

void leonav_pass_config(leonav_stream *stream, leonav_config *config)
{
    PASS(stream, config, config_members);
}

void leonav_pass_manoeuvre(leonav_stream *stream, leonav_manoeuvre *manoeuvre)
{
    PASS(stream, manoeuvre, manoeuvre_members);
}

/* A count beyond `most` reads as none, and spoils the stream. */
static int32_t pass_count(leonav_stream *stream, int32_t count, int32_t most)
{
    PASS_ARRAY(stream, &count, 1);
    if (count >= 0 && count <= most) return count;
    stream->size = 0;
    return 0;
}

static void pass_manoeuvres(leonav_stream *stream, leonav_orbit *orbit)
{
    const int32_t count = pass_count(stream, orbit->manoeuvre_count, LEONAV_MAX_MANOEUVRES);
    if (!stream->out) orbit->manoeuvre_count = count;
    for (int index = 0; index < count; index++)
        leonav_pass_manoeuvre(stream, &orbit->manoeuvres[index]);
}

/* A build with less room keeps the newest. */
static void pass_memories(leonav_stream *stream, leonav_filter *filter)
{
    const int32_t count = pass_count(stream, filter->memory_count, LEONAV_SYSTEMS * LEONAV_MAX_PRN);
    for (int place = 0; place < count; place++) {
        leonav_memory memory = filter->memory[stream->out ? place : 0];
        PASS(stream, &memory, memory_members);
        if (!stream->out) *leonav_room_to_remember(filter, memory.satellite) = memory;
    }
}

static void pass_estimate(leonav_stream *stream, leonav_estimate *estimate)
{
    PASS_ARRAY(stream, estimate->x, estimate->count);
    PASS_ARRAY(stream, estimate->d, estimate->count);
    for (int state = 0; state < estimate->count; state++) {
        float *column = &estimate->u[column_start(state)];
        PASS_ARRAY(stream, column, state);
        if (!stream->out) column[state] = 1.0f;
    }
}

static void pass_biases(leonav_stream *stream, leonav_filter *filter)
{
    leonav_biases *biases = &filter->biases;
    PASS_ARRAY(stream, biases->satellites, biases->count);
    PASS_ARRAY(stream, biases->ages_s, biases->count);
    PASS_ARRAY(stream, filter->overbounds.bias_m, biases->count);
    PASS_ARRAY(stream, filter->overbounds.variance_m2, biases->count);
    for (int state = 0; state < filter->estimate.count; state++)
        PASS_ARRAY(stream, biases->effects[state], biases->count);
}

/* All but the configuration, and the counts of channels, states and biases. */
void leonav_pass_state(leonav_stream *stream, leonav_filter *filter)
{
    PASS(stream, filter, filter_members);
    PASS(stream, &filter->motion, motion_members);
    PASS(stream, &filter->last_motion, motion_members);
    for (int span = 0; span < 2; span++) PASS(stream, &filter->noise[span], curve_members);
    pass_manoeuvres(stream, &filter->orbit);
    pass_memories(stream, filter);
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        PASS(stream, channel, channel_members);
        for (int span = 0; span < 2; span++) PASS(stream, &channel->probes[span], probe_members);
    }
    pass_estimate(stream, &filter->estimate);
    pass_biases(stream, filter);
}
